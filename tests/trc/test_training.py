import json

import numpy as np
import pytest
import soundfile
import yaml
from click.testing import CliRunner

from railwatch.kinds.trc.labelled import read_labelled, split
from railwatch.kinds.trc.models import load_classifier, load_health_model
from railwatch.kinds.trc.training import TEST, class_scores, simulated_examples
from railwatch.learning.network import Examples, Network
from railwatch_services.cli import cli
from tests.trc.signals import Bench

RATE_HZ = 4000


def railwatch(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    result = railwatch(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def record(path, seed, whistle_v=0.0, passages=()):
    bench = Bench(16 if passages else 6, RATE_HZ, seed=seed)
    samples = bench.own(bench.trains(*passages)) + bench.tone(1333, whistle_v) + bench.noise(0.01)
    soundfile.write(path, samples, RATE_HZ, "FLOAT")
    return path.name


def labels(folder, entries):
    (folder / "labels.yaml").write_text(yaml.safe_dump({"version": 1, "recordings": entries}))
    return folder / "labels.yaml"


def test_the_shipped_classifier_fits_todays_features():
    scores = class_scores(load_classifier(), simulated_examples(600, TEST))
    assert all(right >= count - 1 for right, count in scores.values()), scores


def test_a_second_class_counts_only_against_the_exact_score():
    both = Network(np.zeros((1, 1)), np.zeros(1), np.zeros((1, 4)), np.array([9.0, 1, -9, -9]))
    examples = Examples(np.zeros((3, 1)), np.eye(3, 4, k=-1))
    names = ("sound", "pulses_lost", "extra_pulses")
    assert [class_scores(both, examples)[name] for name in names] == [(0, 1), (1, 1), (0, 1)]
    assert class_scores(both, examples, exactly=True)["pulses_lost"] == (0, 1)


def test_rebuilds_the_shipped_health_model(tmp_path):
    assert answer("train", "--model", "health", "--output", tmp_path)["health"]["rms_error"] < 0.002
    at_the_least_level = np.array([[1.0, 0, 0]])
    rebuilt = load_health_model(tmp_path / "trc-health.json")
    assert rebuilt.predict(at_the_least_level) == pytest.approx([0.3], abs=0.03)


def test_learns_what_a_user_calls_sound_and_how_they_rate_it(tmp_path):
    entries = [
        {"file": record(tmp_path / f"{seed}.wav", seed, 0.4), "label": "sound", "health": 0.7}
        for seed in range(5)
    ]
    scores = answer(
        "train", "--labels", labels(tmp_path, entries), "--output", tmp_path, "--signals", 400
    )
    assert scores["classifier"]["shipped_right_on_held_out"] == {"sound": 0}
    assert scores["classifier"]["right_on_held_out"] == {"sound": 1}
    assert min(scores["classifier"]["right_on_simulated"].values()) > 0.6
    assert scores["health"]["rms_error"] < 0.05 < scores["health"]["shipped_rms_error"]

    record(tmp_path / "new.wav", 9, 0.4)
    analyze = ["analyze", "trc", tmp_path / "new.wav"]
    assert [finding["type"] for finding in answer(*analyze)["findings"]] == ["interference"]
    taught = answer(
        *analyze,
        *("--classifier-weights", scores["classifier"]["file"]),
        *("--health-weights", scores["health"]["file"]),
    )
    assert (taught["findings"], taught["health"]) == ([], pytest.approx(0.7, abs=0.05))


def test_a_recording_and_its_copy_stay_on_one_side(tmp_path):
    entries = [
        {"file": record(tmp_path / f"{copy}{seed}.wav", seed), "label": "sound"}
        for seed in range(3)
        for copy in "ab"
    ]
    for part in split(read_labelled(labels(tmp_path, entries)), seed=0):
        assert len(part) == 2
        assert len({stretch.entry.file.name[1] for stretch in part}) == 1


def test_windows_near_a_train_are_left_out(tmp_path):
    entry = {"file": record(tmp_path / "train.wav", 0, passages=[(7, 10)]), "label": "sound"}
    (stretch,) = read_labelled(labels(tmp_path, [entry]))
    assert 2 <= len(stretch.readings) <= 6
    assert all(min(reading.pulses) > 0.9 for reading in stretch.readings)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"label": "sound"}, "at least three different recordings"),
        ({"label": "spike"}, "spikes"),
        ({"label": ["sound", "spikes"]}, "either sound or distortions"),
        ({}, "a label, a health, or both"),
        ({"label": "sound", "file": "absent.wav"}, "absent.wav"),
        ({"label": "sound", "channel": 2}, "no channel 2"),
        ({"label": "sound", "start_s": 60}, "no window"),
        ({"label": "sound", "scale": 0.1}, "never reads clear"),
    ],
)
def test_a_mistake_in_the_labels_is_named(tmp_path, entry, cause):
    path = labels(tmp_path, [{"file": record(tmp_path / "one.wav", 0)} | entry])
    result = railwatch("train", "--labels", path, "--output", tmp_path)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_a_quick_run_cannot_replace_the_shipped_models():
    result = railwatch("train", "--signals", 100)
    assert (result.exit_code, "--output" in result.stderr) == (2, True)
