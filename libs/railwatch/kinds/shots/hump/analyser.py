"""Follows a sorting track from step to step."""

from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.kinds.shots.analyser import ShotAnalyser
from railwatch.kinds.shots.finder import Shot
from railwatch.kinds.shots.hump.reader import StepReader
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.step import StepLocator


class HumpAnalyser(ShotAnalyser):
    """Gives the free length at each step. Wagons are no fault, so it has no finding of its own."""

    def __init__(self, settings: HumpSettings, signal: Signal) -> None:
        super().__init__(settings, signal, StepLocator(signal.rate_hz, settings), rules={})
        self._reader = StepReader(settings, signal)

    def _read(self, shot: Shot) -> dict[str, Any]:
        return self._reader.read(shot.samples, self._rate_hz)
