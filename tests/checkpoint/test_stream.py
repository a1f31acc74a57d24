import hashlib
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.analysis.state import encode_state
from railwatch.kinds.alsn.checkpoint import KIND
from railwatch.recordings import write_wav
from railwatch_services.cli import cli
from tests.checkpoint.rig import STANDARD, Rig
from tests.support.analysers import alarms, run_analyser

BRIEF = [(code, 10, lamp) for code, _, lamp in STANDARD]
FAULTY = Rig([*BRIEF[:4], ("yellow", 10, "green")], delays_s={1: 8}, overrides=[(9, 0.1, [])])
SIMULATOR = KIND.simulator


def test_results_depend_on_neither_batches_nor_restarts():
    whole = run_analyser(KIND, FAULTY.samples(), FAULTY.rate_hz, batch=10**6)
    assert alarms(whole) == set(SIMULATOR.faults)
    assert run_analyser(KIND, FAULTY.samples(), FAULTY.rate_hz, batch=777, restore=True) == whole


def test_a_verdict_follows_each_locomotive_and_the_state_does_not_grow():
    pause = ("none", 50, "red")
    rig = Rig([*BRIEF, pause, *BRIEF[:2], ("green", 10, "yellow"), ("none", 70, "white")])
    analyser = KIND.create(KIND.settings(max_step_s=30), Signal(rig.rate_hz, 6))
    verdicts, sizes, still_open = [], [], []
    for batch in np.split(rig.samples().astype(np.float32), 22, axis=1):
        output = analyser.feed(np.ascontiguousarray(batch))
        verdicts += [row.values["verdict"] for row in output.measurements if "passed" in row.values]
        still_open = [finding for finding in output.findings if finding.open]
        sizes.append(len(encode_state(analyser.state())))
    assert (verdicts, still_open) == (["pass", "fail"], [])
    assert max(sizes[11:]) < 1.2 * max(sizes[:11])


def test_the_simulated_cab_passes():
    samples = SIMULATOR.create(KIND.settings(), Scene(seed=4))(0, round(90 * SIMULATOR.rate_hz))
    output = run_analyser(KIND, samples, SIMULATOR.rate_hz)
    assert (output.findings, output.measurements[-1].values["verdict"]) == ([], "pass")


@pytest.mark.parametrize("start_s", [6, 21])
@pytest.mark.parametrize("fault", SIMULATOR.faults)
def test_a_planted_fault_shows_within_30_s(fault, start_s):
    read = SIMULATOR.create(KIND.settings(), Scene(faults=(PlantedFault(fault, start_s),)))
    samples = read(0, round((start_s + 30) * SIMULATOR.rate_hz))
    np.testing.assert_allclose(read(16_750, 500), samples[:, 16_750:17_250], atol=1e-6)
    analyser = KIND.create(KIND.settings(), Signal(SIMULATOR.rate_hz, 6))
    assert alarms(analyser.feed(samples)) == {fault}


def analyze(tmp_path, samples, *options):
    write_wav(tmp_path / "test.wav", 500, len(samples), [samples])
    return CliRunner().invoke(cli, ["analyze", "checkpoint", str(tmp_path / "test.wav"), *options])


@pytest.mark.parametrize(
    ("language", "verdict"), [("uk", "ПЕРЕВІРКУ НЕ ПРОЙДЕНО"), ("ru", "ПРОВЕРКА НЕ ПРОЙДЕНА")]
)
def test_a_translated_protocol_has_no_english_in_it(tmp_path, language, verdict):
    report = tmp_path / "protocol.html"
    options = "--language", language, "--locomotive", "ВЛ80<т>", "--tested-at", "21.12.2025 10:00"
    result = analyze(tmp_path, FAULTY.samples(), *options, "--report", str(report))

    assert result.exit_code == 0
    assert re.findall("[a-z]+", result.stdout) == ["test", "wav"]
    page = report.read_text(encoding="utf-8")
    digest = hashlib.sha256((tmp_path / "test.wav").read_bytes()).hexdigest()
    for text in (verdict, "ВЛ80&lt;т&gt;", "21.12.2025 10:00", digest):
        assert text in page


def test_lost_samples_could_hide_a_flash_so_the_test_does_not_pass(tmp_path):
    samples = Rig(BRIEF).samples()
    assert json.loads(analyze(tmp_path, samples, "--json").stdout)["verdict"] == "pass"
    samples[2, 34_500:34_550] = np.nan
    result = json.loads(analyze(tmp_path, samples, "--json").stdout)
    assert result["verdict"] == "fail"
    assert [finding["type"] for finding in result["findings"]] == ["data_invalid"]


@pytest.mark.parametrize("lost_s", [6.3, 7.3, 25.4, 26.3, 46.4])
def test_a_second_of_bad_data_blames_no_lamp(tmp_path, lost_s):
    samples = Rig(BRIEF).samples()[:, : round(500 * (lost_s + 16))]
    samples[:, round(500 * lost_s) :][:, :500] = np.nan
    text = analyze(tmp_path, samples).stdout
    assert ("INCOMPLETE" in text, "decoder" in text) == (True, False)


def test_five_channels_are_refused(tmp_path):
    result = analyze(tmp_path, np.zeros((5, 1000)))
    assert (result.exit_code, "needs 6 channels" in result.stderr) == (2, True)
