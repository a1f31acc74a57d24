import json

import numpy as np
import pytest
from click.testing import CliRunner

from railwatch.kinds import load_kind
from railwatch.testing import check_kind
from railwatch_services.cli import cli
from tests.level.logger import circuit, findings, held, limits, logged, relay

LEVEL, CONTACT = load_kind("level"), load_kind("contact")


def readings(seed, fault=None):
    rng = np.random.default_rng(seed)
    made = circuit(rng, fault)
    return made, logged(rng, made.time_s, made.level, dead_band=0.05)


def alarms(found):
    return {finding.type for finding in found if finding.severity != "info"}


def analyze(*arguments):
    done = CliRunner().invoke(cli, ["analyze", *map(str, arguments), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.parametrize("fault", [None, "level_low", "level_high", "residual_high"])
@pytest.mark.parametrize("seed", range(4))
def test_a_fault_is_found_among_trains_and_nothing_else(seed, fault):
    made, reported = readings(seed, fault)
    found = findings(LEVEL, held(*reported, made.time_s[-1]), **limits(made))
    assert alarms(found) == {fault} - {None}
    if not fault:
        assert sum(finding.type == "occupied" for finding in found) == len(made.trains)


def test_a_lasting_poor_shunt_turns_into_a_low_level_however_the_batches_fall():
    samples = np.repeat([1.0, 0.3, 1.0], [200, 1500, 300])
    check_kind(LEVEL, samples, 10, max_poor_shunt_s=60)
    found = findings(LEVEL, np.float32([samples]), max_poor_shunt_s=60)
    starts_s = {finding.type: finding.start_s for finding in found}
    assert starts_s == pytest.approx({"occupied": 20, "residual_high": 20, "level_low": 80}, abs=2)


def test_a_dc_circuit_is_judged_in_amperes_from_a_loggers_table(tmp_path):
    made, (times_s, values) = readings(1, "level_low")
    rows = [f"{1.75e9 + t:.2f},3СП,{0.12 * v:.5f}" for t, v in zip(times_s, values, strict=True)]
    (table := tmp_path / "log.csv").write_text(
        "\n".join(["time,section,level_a", "1750000000,5СП,0.3", *rows]), "utf-8"
    )
    flags = [
        f"--{name.replace('_', '-')}={value}" for name, value in limits(made, "a", 0.12).items()
    ]
    result = analyze("level", table, "--section=3СП", *flags, "--report", tmp_path / "report.html")
    faults = [finding for finding in result["findings"] if finding["severity"] != "info"]
    assert {(finding["type"], finding["unit"]) for finding in faults} == {("level_low", "A")}
    assert 0.12 * made.max_residual < result["worst_level_a"] < 0.12 * made.level[-1] * 1.06


def test_the_typical_level_is_the_one_held_longest_and_a_missed_heartbeat_is_a_gap(tmp_path):
    busy = [f"{second},{0.5 + second % 10 / 100}" for second in range(0, 100, 5)]
    (table := tmp_path / "log.csv").write_text(
        "\n".join(["time,level_v", *busy, "100,0.9", "1000,0.9"])
    )
    quiet = analyze("level", table, "--min-level-v=0.4")
    assert (quiet["level_v"], quiet["findings"]) == (0.9, [])
    (gap,) = analyze("level", table, "--heartbeat-s=200")["findings"]
    assert (gap["type"], gap["start_s"], gap["end_s"]) == ("data_gap", 400, 1000)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"min_level_v": 15, "max_residual_a": 0.1}, "not in both"),
        ({"max_residual_a": 0.1}, "expected min_level_a"),
        ({"min_level_a": 0.1, "max_residual_a": 0.2}, "max_residual_a below min_level_a"),
        ({"min_level_v": 15, "max_level_v": 10}, "max_level_v above"),
    ],
)
def test_limits_that_cannot_be_meant_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        LEVEL.settings(**settings)


@pytest.mark.parametrize("inverted", [False, True])
def test_a_relay_shows_each_train_once_though_it_bounces(inverted):
    rng = np.random.default_rng(2)
    made = circuit(rng)
    state = abs(inverted - relay(made))
    samples = held(*logged(rng, made.time_s, state, 0.5, noise=0), made.time_s[-1])
    found = findings(CONTACT, samples, inverted=inverted)
    assert [finding.type for finding in found] == ["occupied"] * len(made.trains)


def test_a_chattering_contact_is_a_finding():
    samples = np.r_[np.ones(100), np.tile(np.repeat([0, 1], 10), 10), np.ones(400)]
    check_kind(CONTACT, samples, 10)
    assert alarms(findings(CONTACT, np.float32([samples]))) == {"chatter"}


def test_a_supply_that_went_off_is_not_called_sound(tmp_path):
    (table := tmp_path / "log.csv").write_text("time;state\n0;on\n50;OFF\n80;on\n100;on\n")
    result = analyze("contact", table, "--role=supply")
    assert (result["drops"], result["down_s"], result["conclusive"]) == (1, 30, False)
