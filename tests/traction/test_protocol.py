import json

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.kinds.traction import KIND
from railwatch_services.cli import cli
from tests.support.analysers import alarms, run_analyser
from tests.traction.currents import Current


@pytest.fixture
def protocol(tmp_path):
    def analyse(current, *options):
        path = tmp_path / "train.wav"
        soundfile.write(path, current.samples / 2000, current.rate_hz, subtype="FLOAT")
        arguments = ["analyze", "traction", str(path), "--json", "--scale", "2000", *options]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return analyse


def test_sound_train_passes_every_band(protocol):
    result = protocol(Current(rate_hz=16_000))
    assert (result["verdict"], result["findings"], result["warnings"]) == ("pass", [], [])
    assert [band["verdict"] for band in result["bands"]] == ["pass"] * 13
    assert result["fundamental_a"] == pytest.approx(300, rel=0.002)


def test_violation_fails_its_band_and_is_in_the_report(protocol, tmp_path):
    report = tmp_path / "protocol.html"
    result = protocol(Current().tone(481, 0.6, 1, 2), "--report", str(report))
    (failed,) = [band for band in result["bands"] if band["verdict"] == "fail"]
    (finding,) = result["findings"]
    assert result["verdict"] == "fail"
    assert failed["longest_s"] == pytest.approx(2, abs=0.02)
    assert failed["current_a"] == finding["current_a"] == pytest.approx(0.6, rel=0.02)
    assert failed["frequency_hz"] == finding["frequency_hz"] == pytest.approx(481, abs=0.2)
    assert "Violations" in report.read_text()


def test_bands_beyond_the_rate_are_named_and_never_pass(protocol):
    result = protocol(Current(rate_hz=1000))
    missed = [band for band in result["bands"] if not band["covered"]]
    assert [band["low_hz"] for band in missed] == [568, 708, 768, 4507, 4962, 5517]
    assert {(band["verdict"], band["current_a"]) for band in missed} == {("not measured", None)}
    assert result["verdict"] == "incomplete"
    assert "568-592, 708-732" in result["warnings"][0]
    assert "468-492 Hz read low" in result["warnings"][1]


def with_a_hole(current):
    current.added[20_000:20_100] = np.nan
    return current


@pytest.mark.parametrize(
    ("current", "reason"),
    [
        (Current(traction="dc", rate_hz=12_000), "--traction dc"),
        (Current(rate_hz=12_000).change_load(-1, 0.001), "--scale"),
        (Current(rate_hz=12_000, duration_s=0.3), "long enough"),
        (with_a_hole(Current(rate_hz=12_000)), "not complete"),
    ],
)
def test_doubtful_recording_does_not_pass(protocol, current, reason):
    result = protocol(current)
    assert (result["verdict"], result["conclusive"]) == ("incomplete", False)
    assert reason in result["warnings"][-1]


@pytest.mark.parametrize("traction", ["ac", "dc"])
@pytest.mark.parametrize("fault", [None, *KIND.simulator.faults])
def test_simulated_section_shows_only_its_planted_fault(traction, fault):
    faults = (PlantedFault(fault, 4),) if fault else ()
    scene = Scene(3, first_train_s=1, passage_s=8, faults=faults)
    read = KIND.simulator.create(KIND.settings(traction=traction), scene)
    samples = read(0, 120_000)
    np.testing.assert_array_equal(read(70_001, 99), samples[:, 70_001:70_100])
    output = run_analyser(KIND, samples, KIND.simulator.rate_hz, traction=traction)
    assert alarms(output) == {planted.type for planted in faults} <= set(KIND.advice)
    assert (output.measurements[-1].values["health"] == 1) == (fault is None)


def test_silence_passes_no_band(protocol):
    result = protocol(Current(rate_hz=12_000).change_load(-1, 0.0))
    assert {band["verdict"] for band in result["bands"]} == {"not measured"}


def test_a_short_spell_of_current_in_a_long_silence_is_no_pass(protocol):
    result = protocol(Current(rate_hz=12_000, duration_s=10).change_load(2, 0.0))
    assert (result["verdict"], result["conclusive"]) == ("incomplete", False)


@pytest.mark.parametrize("options", [(), ("--traction", "ac")])
def test_the_protocol_names_its_vehicle_and_an_assumed_supply(protocol, tmp_path, options):
    report = tmp_path / "protocol.html"
    subject = "--vehicle", "2ЕС5К <101>", "--tested-at", "2026-03-01"
    protocol(Current(rate_hz=12_000), "--report", str(report), *subject, *options)
    page = report.read_text()
    assert page.count("2ЕС5К &lt;101&gt;") >= 2
    assert "2026-03-01" in page
    assert ("AC traction was assumed" in page) == (not options)
