import json

import numpy as np
import pytest
from click.testing import CliRunner

from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.kinds.alsn.labcar import KIND
from railwatch.recordings import write_wav
from railwatch.testing import check_kind
from railwatch_services.cli import cli
from tests.labcar.car import Circuit, detectors, run_over
from tests.support.analysers import alarms, run_analyser

RATE_HZ = 500
LINE = [Circuit(500, "kpt5"), Circuit(700, "kpt7", code="yellow"), Circuit(400, "kpt5", 3, 9)]
SIMULATOR = KIND.simulator


def summary_of(channels, **settings):
    output = run_analyser(KIND, channels, RATE_HZ, **settings)
    arguments = KIND.settings(**settings), Signal(RATE_HZ, len(channels))
    return KIND.summarise(*arguments, output.measurements, output.findings), output


def column(summary, name):
    return [circuit[name] for circuit in summary.fields["circuits"]]


@pytest.mark.parametrize("carrier_hz", [25, 50, 75])
def test_each_circuit_has_its_place_type_current_and_timing(carrier_hz):
    line = [Circuit(**vars(circuit) | {"carrier_hz": carrier_hz}) for circuit in LINE]
    summary, output = summary_of(run_over(line, speeds_kmh=(40, 90))[:2])

    assert column(summary, "transmitter") == ["kpt5", "kpt7", "kpt5"]
    assert column(summary, "codes") == [["green"], ["yellow"], ["green"]]
    errors_m = np.abs(1000 * np.array(column(summary, "end_km")) - [500, 1200, 1600])
    assert (errors_m <= [*column(summary, "end_error_m")[:2], 1]).all()
    assert max(column(summary, "end_error_m")[:2]) < 12
    assert column(summary, "entry_current_a")[1:] == pytest.approx([2.5, 3], rel=0.03)
    assert column(summary, "exit_current_a")[:2] == pytest.approx([15, 15], rel=0.1)
    assert column(summary, "first_interval_s") == pytest.approx([0.12] * 3, abs=0.01)
    assert column(summary, "revolution_s") == pytest.approx([1.6, 1.86, 1.6], abs=0.01)
    assert alarms(output) == set()
    assert summary.conclusive


def test_a_limit_crossed_after_the_last_whole_cycle_is_found_once():
    line = [Circuit(600, "kpt5", 4, 32), Circuit(600, "kpt7", 6, 60), Circuit(300, "kpt5")]
    summary, output = summary_of(run_over(line, speeds_kmh=(120, 120))[:2])
    high = [finding for finding in output.findings if finding.type == "current_high"]
    assert ["trend" in finding.message for finding in high] == [True, False]
    assert column(summary, "findings") == [["current_high"], ["current_high"], []]


def test_a_magnetised_joint_is_placed():
    _, output = summary_of(run_over(LINE[:2], joint_a=30)[:2])
    (alarm,) = (finding for finding in output.findings if finding.type == "interference")
    assert (alarm.cause, alarm.severity) == ("magnetisation", "warning")
    assert alarm.details["km"] == pytest.approx(0.5, abs=0.005)


def test_neighbours_of_one_type_are_flagged_and_findings_go_to_their_circuit():
    line = [Circuit(500, "kpt7"), Circuit(500, "kpt7"), Circuit(600, "kpt5", entry_a=1.3)]
    summary, output = summary_of(run_over(line)[:2], traction="dc")

    found = [set(types) - {"cab_failure"} for types in column(summary, "findings")]
    assert found == [{"same_transmitter"}, {"same_transmitter"}, {"current_low"}]
    places_km = {finding.type: finding.details["km"] for finding in output.findings}
    assert places_km["same_transmitter"] == pytest.approx(0.5, abs=0.012)
    assert places_km["current_low"] == pytest.approx(1.03, abs=0.05)


def test_an_odometer_that_rolls_over_and_posts_that_count_down():
    volts, _, distance_m = run_over(LINE)
    channels = volts, np.floor(distance_m + 9_300) % 10_000
    summary, _ = summary_of(channels, motion="odometer", start_km=120.4, direction="down")
    assert column(summary, "start_km") == pytest.approx([120.4, 119.9, 119.2], abs=0.012)


def test_an_uncoded_stretch_parts_its_neighbours():
    line = [Circuit(400, "kpt5"), Circuit(500, None), Circuit(400, "kpt5"), Circuit(300, None)]
    summary, output = summary_of(run_over(line)[:2])

    assert column(summary, "transmitter") == ["kpt5", None, "kpt5", None]
    assert column(summary, "end_km") == pytest.approx([0.4, 0.9, 1.3, 1.6], abs=0.04)
    assert "same_transmitter" not in alarms(output)
    assert "code_gap" in column(summary, "findings")[1]


def test_a_dropout_and_a_change_of_code_make_no_joint():
    steady = {"entry_a": 3, "exit_a": 3}
    volts, speed_kmh, _ = run_over([Circuit(1500, "kpt5", **steady)])
    yellow, _, _ = run_over([Circuit(1500, "kpt5", code="yellow", **steady)], seed=1)
    volts[10 * RATE_HZ : 13 * RATE_HZ] = np.random.default_rng(0).normal(0, 0.008, 3 * RATE_HZ)
    volts[40 * RATE_HZ :] = yellow[40 * RATE_HZ :]
    summary, _ = summary_of([volts, speed_kmh])
    assert column(summary, "codes") == [["green", "yellow"]]
    assert "code_gap" in column(summary, "findings")[0]


@pytest.mark.parametrize("second", [0, 2], ids=["standing", "an odometer read as speed"])
def test_an_unlikely_second_channel_is_named(second):
    channels = run_over(LINE[:2])
    summary, _ = summary_of([channels[0], channels[2] * second])
    assert not summary.conclusive
    assert "--motion" in summary.warnings[0]


def test_results_depend_on_neither_batches_nor_restarts():
    channels = run_over([Circuit(400, "kpt7", entry_a=0.9, exit_a=6), Circuit(400, "kpt7")])[:2]
    whole = run_analyser(KIND, channels, RATE_HZ, batch=10**6)
    assert alarms(whole) >= {"current_low", "same_transmitter"}
    assert run_analyser(KIND, channels, RATE_HZ, batch=777, restore=True) == whole


@pytest.mark.parametrize(
    ("fault", "start_s"), [(None, 40), *((f, s) for f in SIMULATOR.faults for s in (1, 20))]
)
def test_a_planted_fault_shows_within_30_s(fault, start_s):
    read = SIMULATOR.create(KIND.settings(), Scene(faults=(PlantedFault(fault, start_s),)))
    samples = read(0, round((start_s + 30) * SIMULATOR.rate_hz))
    np.testing.assert_allclose(read(12_500, 900), samples[:, 12_500:13_400], atol=1e-5)
    found = alarms(KIND.create(KIND.settings(), Signal(SIMULATOR.rate_hz, 2)).feed(samples))
    assert found - {"cab_failure"} == {fault} - {None}
    assert fault or not found


def test_an_odometer_keeps_the_place_across_lost_samples(tmp_path):
    volts, _, distance_m = run_over(LINE)
    volts[30 * RATE_HZ : 33 * RATE_HZ] = np.nan
    write_wav(path := tmp_path / "run.wav", RATE_HZ, 2, [np.array([volts, distance_m])])

    result = CliRunner().invoke(
        cli, ["analyze", "labcar", str(path), "--motion=odometer", "--json"]
    )

    circuits = json.loads(result.stdout)["circuits"]
    assert [c["start_km"] for c in circuits] == pytest.approx([0, 0.5, 0.825, 1.2], abs=0.012)
    assert [c["start_error_m"] is None for c in circuits] == [True, False, True, False]


@pytest.mark.parametrize("transmitter", ["kpt5", "kpt7"])
@pytest.mark.parametrize("seed", range(2))
def test_short_circuits_of_one_type_are_told_apart_by_a_small_fall(transmitter, seed):
    line = [Circuit(500, transmitter, 3, 7.8)] * 10
    summary, _ = summary_of(run_over(line, speeds_kmh=(120, 120), seed=seed)[:2])
    assert column(summary, "start_km") == pytest.approx(np.arange(10) / 2, abs=0.03)


def test_a_cab_that_fails_is_charged_to_the_circuit_that_made_it_fail():
    line = [Circuit(500, "kpt5"), Circuit(500, "kpt7", 0.5, 0.7), Circuit(500, "kpt5"), LINE[1]]
    summary, _ = summary_of(run_over(line, speeds_kmh=(120, 120))[:2], traction="dc")
    assert column(summary, "findings") == [[], ["current_low", "cab_failure"], [], []]
    assert column(summary, "verdict") == ["sound", "warning", "sound", "sound"]
    assert summary.tables[0].marks == column(summary, "verdict")
    assert "A, in circuit 2 from km 0.5" in summary.headline
    assert not summary.assumptions


def test_steady_traction_current_is_reported_once_and_buries_no_defect():
    entries_a = [2, 2, 2, 1.1, 2, 2]
    line = [
        Circuit(600, ("kpt5", "kpt7")[n % 2], entry_a, 12, carrier_hz=25)
        for n, entry_a in enumerate(entries_a)
    ]
    volts, speed_kmh, _ = run_over(line)
    volts += 0.165 * 8 * np.sin(2 * np.pi * 50.02 * np.arange(len(volts)) / RATE_HZ)
    summary, output = summary_of([volts, speed_kmh])
    assert [f.cause for f in output.findings if f.cause == "traction"] == ["traction"]
    assert column(summary, "findings") == [[], [], [], ["current_low"], [], []]
    assert summary.fields["run_findings"] == ["interference"]
    assert "No electric traction was assumed" in summary.assumptions[0]


def test_each_wrong_aspect_and_flash_has_its_kilometre_and_cause():
    line = [
        Circuit(700, "kpt5"),
        Circuit(500, "kpt7", 0.6, 0.8),
        Circuit(1300, "kpt5", code="yellow"),
    ]
    volts, speed_kmh, distance_m = run_over(line)
    lit = [(0, "green"), (400, "white"), (405, "green"), (840, "white"), (1340, "yellow")]
    lit += [(1800, "green"), (1950, "yellow"), (2100, None), (2200, "yellow")]
    channels = [volts, speed_kmh, *detectors(distance_m, *lit)]
    summary, output = summary_of(channels)
    faults = [f for f in output.findings if f.type in ("wrong_aspect", "flash")]
    assert [(f.type, f.severity, f.details["lamp"], f.cause) for f in faults] == [
        ("flash", "warning", "white", "locomotive"),
        ("wrong_aspect", "warning", "white", "current_low"),
        ("wrong_aspect", "critical", "green", "locomotive"),
        ("wrong_aspect", "warning", None, "locomotive"),
    ]
    assert [f.details["km"] for f in faults] == pytest.approx([0.4, 0.84, 1.8, 2.1], abs=0.003)
    assert ["wrong_aspect" in found for found in column(summary, "findings")] == [0, 1, 0]
    check_kind(KIND, np.array(channels).T, RATE_HZ)


def test_lamps_that_follow_the_code_are_no_fault_and_unlit_ones_are_not_judged():
    volts, speed_kmh, distance_m = run_over(LINE)
    lamps = detectors(distance_m, (0, "green"), (650, "yellow"), (1350, "green"))
    summary, output = summary_of([volts, speed_kmh, *lamps])
    assert (alarms(output), summary.conclusive) == (set(), True)
    assert not summary_of([volts, speed_kmh, *detectors(distance_m, (0, None))])[0].conclusive
