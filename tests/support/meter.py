"""The smallest analyser that keeps the contract: a tone's RMS each half second, and a low alarm."""

import numpy as np

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import Kind, Settings
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.errors import InputError


class MeterSettings(Settings):
    min_v: float = 0.4


class Meter(Stateful):
    saved = names(rest="_rest", windows="_windows", episodes="_episodes")

    def __init__(self, settings, signal):
        if signal.rate_hz < 100:
            raise InputError("the meter needs at least 100 Hz")
        self._min_v, self._size = settings.min_v, round(signal.rate_hz / 2)
        self._rest, self._windows = np.empty(0, np.float32), 0
        self._episodes = EpisodeTracker({"level_low": Debounce(clear_after_s=1, min_reports=2)})

    def feed(self, samples):
        self._rest, rows = np.concatenate([self._rest, samples[0]]), []
        while len(self._rest) >= self._size:
            window, self._rest = self._rest[: self._size], self._rest[self._size :]
            level_v = np.sqrt(np.mean(window**2))
            span = self._windows / 2, (self._windows + 1) / 2
            self._windows += 1
            rows.append(Measurement(*span, {"level_v": level_v, "health": min(1.0, level_v)}))
            if level_v < self._min_v:
                self._episodes.report(Finding("level_low", "warning", *span, "Low.", None, level_v))
            self._episodes.advance(span[1])
        return Output(rows, self._episodes.drain())

    def end_run(self):
        self._rest, self._windows = self._rest[:0], 0
        self._episodes.close_all()
        return Output([], self._episodes.drain())


METER = Kind("meter", "", MeterSettings, Meter, None, {}, ("V",))


def tone(seconds, rate_hz=1000, level_v=1.0):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    wave = level_v * np.sqrt(2) * np.sin(2 * np.pi * 37.3 * time_s)
    return wave[np.newaxis].astype(np.float32)
