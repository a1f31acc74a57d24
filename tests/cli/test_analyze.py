"""The commands that scripts rely on, over a simulated line's own recordings."""

import hashlib
import json

import numpy as np
import pytest
import soundfile
import yaml
from click.testing import CliRunner

from railwatch.kinds import KIND_NAMES, load_kind
from railwatch_services.cli import COMMANDS, cli

RATE_HZ = 8000


def railwatch(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    result = railwatch(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture
def two_circuits(tmp_path):
    """Channel 1 is at 0.08 of full scale, and channel 2 at 0.032."""
    time_s = np.arange(12 * RATE_HZ) / RATE_HZ
    keyed = 2 * np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5)
    soundfile.write(tmp_path / "two.wav", np.outer(keyed, [0.08, 0.032]), RATE_HZ)
    return tmp_path / "two.wav"


@pytest.mark.parametrize("name", [*COMMANDS, *(f"analyze {kind}" for kind in KIND_NAMES)])
def test_every_command_explains_itself(name):
    assert "Usage:" in railwatch(*name.split(), "--help").stdout


def test_inspect_gives_the_shape(two_circuits):
    shape = answer("inspect", two_circuits)
    assert (shape["rate_hz"], shape["samples"], shape["channels"]) == (RATE_HZ, 12 * RATE_HZ, 2)


def test_channel_scale_and_limits_are_obeyed(two_circuits):
    sound = answer("analyze", "trc", two_circuits, "--scale", 10)
    assert (sound["kind"], sound["warnings"], sound["findings"]) == ("trc", [], [])
    assert sound["level_v"] == pytest.approx(0.8, rel=0.02)
    low = ["analyze", "trc", two_circuits, "--scale", 10, "--channel", 2]
    (finding,) = answer(*low)["findings"]
    assert {"type", "severity", "start_s", "end_s", "message"} <= set(finding)
    assert finding["type"] == "level_low"
    assert answer(*low, "--min-level-v", 0.25)["findings"] == []


def test_a_protocol_names_the_recording_by_its_hash(tmp_path):
    soundfile.write(path := tmp_path / "test.wav", np.zeros((500, 6)), 500)
    protocol = answer("analyze", "checkpoint", path)
    assert protocol["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (protocol["verdict"], protocol["recorded_at"]) == ("fail", None)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("trc FILE --channel 3", "there is no channel 3"),
        ("trc FILE --channel 0", "counts from 1"),
        ("trc FILE --scale 0", "other than zero"),
        ("trc FILE --scale nan", "finite number"),
        ("trc FILE --carrier fast", "--carrier: expected a valid number"),
        ("trc FILE --carrier 5000", "Hz"),
        ("trc FILE --report FILE", "would overwrite the input"),
        ("trc FILE --csv nowhere/rows.csv", "there is no folder"),
        ("trc FILE --from-s soon", "expected seconds or ISO 8601"),
        ("traction FILE --limits-a {", "expected a list"),
        ("trc nothing.wav", "nothing.wav"),
        ("checkpoint FILE", "needs 6 channels"),
        ("tcr FILE", "unknown kind 'tcr'"),
    ],
)
def test_unusable_input_exits_2_with_the_cause(two_circuits, arguments, told):
    words = [two_circuits if word == "FILE" else word for word in arguments.split()]
    result = railwatch("analyze", *words, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert told in result.stderr


@pytest.mark.parametrize("name", KIND_NAMES)
@pytest.mark.parametrize("content", ["silence", "one sample", "not numbers"])
def test_a_recording_with_nothing_in_it_is_never_called_sound(tmp_path, name, content):
    shape = 1 if content == "one sample" else 3 * RATE_HZ, load_kind(name).min_inputs
    samples = np.full(shape, np.nan if content == "not numbers" else 0.0)
    soundfile.write(tmp_path / "blank.wav", samples, RATE_HZ, "FLOAT")
    report = ["--report", tmp_path / "report.html"] if content == "one sample" else []
    result = railwatch("analyze", name, tmp_path / "blank.wav", "--json", *report)
    assert result.exit_code in (0, 2)
    if result.exit_code == 0:
        said = json.loads(result.stdout)
        assert said["warnings"] or not said["conclusive"] or said.get("verdict") == "fail"


def test_simulated_recordings_show_the_truth_that_is_written_beside_them(tmp_path):
    channels = [{"id": "a/b", "kind": "trc"}]
    place = {"crew": "c", "channels": channels}
    line = {
        "version": 1,
        "line": "l",
        "crews": [{"id": "c"}],
        "sections": [{"id": f"{n}П", "start_km": n, "end_km": n + 0.2} | place for n in (1, 2)],
        "simulation": {"faults": [{"section": "2П", "channel": "a/b", "type": "spikes"}]},
    }
    (tmp_path / "given.yaml").write_text(yaml.safe_dump(line))
    out = tmp_path / "out"
    railwatch("simulate", "--config", tmp_path / "given.yaml", "--out", out, "--duration", 60)
    assert "no mistakes" in railwatch("check", out / "line.yaml").stdout
    truths = json.loads((out / "truth.json").read_text("utf-8"))["channels"]
    assert [len(truth["faults"]) for truth in truths] == [0, 1]
    for truth in truths:
        findings = answer("analyze", "trc", out / truth["file"])["findings"]
        alarms = {finding["type"] for finding in findings if finding["severity"] != "info"}
        assert alarms == {fault["type"] for fault in truth["faults"]}
        trains = [finding["start_s"] for finding in findings if finding["type"] == "occupied"]
        assert trains == [pytest.approx(train["start_s"], abs=1.5) for train in truth["trains"]]
