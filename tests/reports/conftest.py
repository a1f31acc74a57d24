"""A kind that says whatever a test tells it to, so that reports are tested apart from analysers."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from railwatch.analysis.advice import Advice
from railwatch.analysis.kind import Kind, Settings
from railwatch.analysis.offline import analyse_recording
from railwatch.analysis.results import Measurement, Output
from railwatch.analysis.summary import Summary
from railwatch.recordings import open_recording
from railwatch.wording import Text

RATE_HZ = 1000
ADVICE = {
    name: Advice(
        Text(f"Title of {name}"),
        Text(f"Cause of {name}"),
        Text(f"Remedy for {name}"),
        "track",
    )
    for name in ("low", "burst", "burst.power", "train")
}


def keyed_tone(seconds):
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    noise = np.random.default_rng(0).normal(0, 0.002, len(time_s))
    return 0.3 * np.sin(2 * np.pi * 25 * time_s) * (time_s % 0.8 < 0.23) + noise


@pytest.fixture
def analysis_of(tmp_path):
    def analyse(findings=(), summary=None, rows=None, samples=None, name="run.wav"):
        path = tmp_path / name
        samples = keyed_tone(6) if samples is None else samples
        soundfile.write(path, samples.T, RATE_HZ, "FLOAT", format="WAV")
        if rows is None:
            rows = [Measurement(0, samples.shape[-1] / RATE_HZ, {"health": 1.0})]
        said = [Output(list(rows), list(findings))]
        analyser = SimpleNamespace(
            feed=lambda _: said.pop() if said else Output(), end_run=lambda: Output()
        )
        kind = Kind(
            "scripted",
            "",
            Settings,
            lambda *_: analyser,
            lambda *_: summary or Summary("A keyed tone."),
            ADVICE,
            ("A", "V"),
        )
        return analyse_recording(kind, Settings(), open_recording(path))

    return analyse
