"""The part of an analyser that does not depend on what its shots mean."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import Samples, Settings, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.errors import InputError
from railwatch.kinds.shots.finder import Finder, Shot
from railwatch.kinds.shots.readings import cap_health
from railwatch.wording import Text

MIN_RATE_HZ = 400.0
MAX_RATE_HZ = 1e7

_UNREAD = Text("The section cannot be judged: {reason}.")
_NO_SHOT = Text("no shot came")


class ShotSettings(Settings):
    """What every kind that fits the line to shots is told."""

    calibration: Path | None = Field(
        None, description="A shot with the 0.06 Ω test shunt at the far end, from the same inputs."
    )
    self_calibrate: bool = Field(
        True, description="Keep the calibration up from the shots that show the section clear."
    )
    max_interval_s: float = Field(
        120.0, ge=1, description="How long the channel may go without a shot."
    )


class ShotAnalyser(Stateful, ABC):
    """Gives one measurement a shot, and reports when shots stop or cannot be read."""

    saved = names(finder="_finder", episodes="_episodes")
    # While a finding of one of these types is open, health is at most this and has this driver,
    # even if a train or a bad shot hides the fault.
    health_caps: ClassVar[Mapping[str, tuple[float, str]]] = {}

    def __init__(self, signal: Signal, finder: Finder, rules: Mapping[str, Debounce]) -> None:
        if not MIN_RATE_HZ <= signal.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"shots need a sampling rate from {MIN_RATE_HZ:g} Hz to {MAX_RATE_HZ / 1e6:g} MHz, "
                f"but got {signal.rate_hz:g} Hz"
            )
        self._rate_hz = signal.rate_hz
        self._finder = finder
        unread = Debounce(clear_after_s=0.0, min_reports=2, min_duration_s=15.0)
        self._episodes = EpisodeTracker({**rules, "no_reading": unread})

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        output = self._measure_all(self._finder.feed(samples))
        output.findings += self._episodes.drain()
        return output

    def end_run(self) -> Output:
        """Judge the last shot, and close every finding."""
        output = self._measure_all(self._finder.finish())
        self._close_run()
        output.findings += self._episodes.drain()
        return output

    @abstractmethod
    def _read(self, shot: Shot) -> dict[str, Any]:
        """Return a shot's values. Its `state` is `unknown`, with a `reason`, if it has none."""

    @abstractmethod
    def _judge(self, shot: Shot, values: dict[str, Any]) -> None:
        """Report what the shot shows, and let the episodes' time pass."""

    def _close_run(self) -> None:
        self._episodes.close_all()

    def _measure_all(self, shots: Sequence[Shot]) -> Output:
        """Return a row for each shot, and the findings that they close."""
        output = Output()
        for shot in shots:
            row, findings = self._measure(shot), self._episodes.drain()
            output.measurements.append(row)
            output.findings += [finding for finding in findings if not finding.open]
            for finding in findings:
                if finding.open and finding.type in self.health_caps:
                    cap_health(row.values, *self.health_caps[finding.type])
        return output

    def _measure(self, shot: Shot) -> Measurement:
        values = self._read(shot) if shot.samples.size or shot.neighbours else unknown(_NO_SHOT)
        if values["state"] == "unknown":
            message = _UNREAD.format(reason=values["reason"])
            self._episodes.report(
                Finding("no_reading", "warning", shot.start_s, shot.end_s, message)
            )
        self._judge(shot, values)
        return Measurement(shot.start_s, shot.end_s, values)


def unknown(reason: Text) -> dict[str, Any]:
    """Return the values of a shot that says nothing about the track."""
    return {"state": "unknown", "reason": reason.english}
