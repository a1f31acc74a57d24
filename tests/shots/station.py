"""Reads recordings of one track as `railwatch analyze` would, calibrating only once."""

import tempfile
from pathlib import Path

import soundfile

from railwatch.analysis.kind import Signal


def save_shot(path, samples, rate_hz, subtype="FLOAT"):
    soundfile.write(path, samples.T, round(rate_hz), subtype)
    return path


class Station:
    """`calibration` is the samples of a shot, or None."""

    def __init__(self, kind, rate_hz, calibration=None, **settings):
        self._kind, self._signal = kind, Signal(rate_hz, kind.min_inputs)
        with tempfile.TemporaryDirectory() as folder:
            if calibration is not None:
                settings["calibration"] = save_shot(Path(folder, "shot.wav"), calibration, rate_hz)
            self._settings = kind.settings(**settings)
            self._analyser = kind.create(self._settings, self._signal)
        self._fresh = self._analyser.state()

    def read(self, samples):
        """Return the fields of the JSON object, and the findings above `info` as `alarms`."""
        self._analyser.restore(self._fresh)
        outputs = self._analyser.feed(samples), self._analyser.end_run()
        rows = [row for output in outputs for row in output.measurements]
        findings = [found for output in outputs for found in output.findings if not found.open]
        summary = self._kind.summarise(self._settings, self._signal, rows, findings)
        alarms = [finding.type for finding in findings if finding.severity != "info"]
        return summary.fields | {"alarms": alarms}

    def learn(self, samples):
        """Read a shot, and let the later ones start from what it taught."""
        self.read(samples)
        self._fresh = self._fresh | {"follower": self._analyser.state()["follower"]}
