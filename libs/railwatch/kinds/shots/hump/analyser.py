"""Follows a sorting track from step to step."""

from typing import Any

from railwatch.analysis.episodes import Debounce
from railwatch.analysis.kind import Signal
from railwatch.analysis.state import names
from railwatch.kinds.shots.analyser import ShotAnalyser
from railwatch.kinds.shots.finder import Shot, ShotFinder
from railwatch.kinds.shots.hump.reader import StepReader
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.step import StepLocator
from railwatch.kinds.shots.readings import ballast_low

_RULES = {"ballast_low": Debounce(clear_after_s=30.0)}


class HumpAnalyser(ShotAnalyser):
    """Gives the free length at each step. Wagons are no fault; ballast under its limit is."""

    saved = names(**ShotAnalyser.saved, follower="_follower")

    def __init__(self, settings: HumpSettings, signal: Signal) -> None:
        locator = StepLocator(signal.rate_hz, settings)
        super().__init__(signal, ShotFinder(locator, signal, settings.max_interval_s), _RULES)
        self._limit_ohm_km = settings.min_ballast_ohm_km
        self._reader = StepReader(settings, signal)
        self._follower = self._reader.follower

    def _read(self, shot: Shot) -> dict[str, Any]:
        return self._reader.read(shot.samples, self._rate_hz)

    def _judge(self, shot: Shot, values: dict[str, Any]) -> None:
        is_seen = "ballast_ohm_km" in values
        if (
            is_seen
            and values["ballast_ohm_km"] + values["ballast_error_ohm_km"] < self._limit_ohm_km
        ):
            self._episodes.report(ballast_low(shot, values, self._limit_ohm_km, sudden=False))
        self._episodes.advance(shot.end_s, () if is_seen else _RULES)
