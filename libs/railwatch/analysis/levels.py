"""All that a kind needs to judge a track circuit by the level at its receiver."""

from collections.abc import Sequence
from statistics import median_low
from typing import Any, Self

from pydantic import Field, model_validator

from railwatch.analysis import level_findings
from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import Level, Settings
from railwatch.analysis.level_judge import LevelJudge
from railwatch.analysis.margins import margin_health
from railwatch.analysis.occupancy import Occupancy
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names

_MAX_POOR_SHUNT_S = 900.0
_RULES = {
    "occupied": Debounce(clear_after_s=3.0),
    "level_low": Debounce(clear_after_s=5.0),
    "level_high": Debounce(clear_after_s=5.0, min_duration_s=1.5),
    "residual_high": Debounce(clear_after_s=5.0),
}
_HIDDEN_BY_A_TRAIN = frozenset({"level_low", "level_high"})
# How long a train's last axles may still disturb a section that reads clear.
_AFTER_TRAIN_S = 2.0
# Health follows the median of this long, so that a train's edge leaves no dent.
_SMOOTHED_S = 5.0
# A level is fully sound from this multiple of its minimum, up to this share of its range.
_SOUND_RATIO, _SOUND_RANGE = 1.5, 0.7


class LevelSettings(Settings):
    """The limits of a receiver's RMS voltage. A kind overrides the fields to give its defaults."""

    min_level_v: float = Field(gt=0, description="The least level of a clear section.")
    max_level_v: float | None = Field(
        None, gt=0, description="The greatest level, from the section's adjustment table."
    )
    max_residual_v: float = Field(gt=0, description="The most that may stay under a train.")
    max_poor_shunt_s: float = Field(
        _MAX_POOR_SHUNT_S,
        gt=0,
        description="After this long, a poor shunt is taken for a low level.",
    )

    def level(self) -> Level:
        """Return the limits as `Kind.level` and `LevelWatch` take them."""
        return Level("V", self.min_level_v, self.max_residual_v, self.max_level_v)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.max_residual_v >= self.min_level_v:
            raise ValueError("expected max_residual_v below min_level_v")
        if self.max_level_v is not None and self.max_level_v <= self.min_level_v:
            raise ValueError("expected max_level_v above min_level_v")
        return self


def level_health(level: float, limits: Level) -> float:
    """Return a clear section's health from its margin to the nearer limit."""
    sound = _SOUND_RATIO * limits.minimum
    if limits.maximum is None:
        return margin_health(level, limits.minimum, sound)
    span = limits.maximum - limits.minimum
    return min(
        margin_health(level, limits.minimum, min(sound, limits.minimum + span / 2)),
        margin_health(level, limits.maximum, limits.minimum + _SOUND_RANGE * span),
    )


class LevelWatch(Stateful):
    """Finds `occupied`, `level_low`, `level_high` and `residual_high`, and fills in the rows.

    Windows follow one another and may be of any length, even or not. A train's edge, a drop of
    under 1.2 s and a bouncing shunt give no finding.

    >>> watch = LevelWatch(Level("V", minimum=4.0, max_residual=1.0))
    >>> for second, level_v in enumerate([6, 6, 6, 0.2, 0.2, 0.2, 6, 6]):
    ...     values = watch.take(second, second + 1, level_v)
    >>> [(finding.type, finding.start_s, finding.end_s) for finding in watch.end_run()]
    [('occupied', 3.0, 6.0)]
    """

    saved = names(occupancy="_occupancy", judge="_judge", episodes="_episodes", recent="_recent")

    def __init__(self, limits: Level, max_poor_shunt_s: float = _MAX_POOR_SHUNT_S) -> None:
        self._limits = limits
        self._occupancy = Occupancy(limits)
        self._judge = LevelJudge(limits, self._occupancy, max_poor_shunt_s)
        self._episodes = EpisodeTracker(_RULES)
        # The end and the level of the latest clear windows.
        self._recent: list[list[float]] = []

    @property
    def occupied(self) -> bool | None:
        """None while a drop may still turn out to be brief."""
        return self._occupancy.occupied

    def near_train(self, time_s: float) -> bool:
        """Whether a train is there, may be coming or has just left: no time to judge a shape."""
        occupancy = self._occupancy
        return (
            occupancy.since_s is not None
            or occupancy.in_gap
            or time_s < occupancy.left_s + _AFTER_TRAIN_S
        )

    def take(
        self,
        start_s: float,
        end_s: float,
        level: float,
        parts: Sequence[float] = (),
        *,
        no_train: bool = False,
    ) -> dict[str, Any]:
        """Judge a window and return its row's values.

        `parts` are the levels of its equal parts, which time a train's edges and brief drops.
        `no_train` says that the level is down for a known reason, however suddenly or far.
        """
        occupancy, episodes = self._occupancy, self._episodes
        parts = parts or (level,)
        was_occupied_s = occupancy.since_s
        if no_train:
            occupancy.take_as_clear(start_s, end_s, level)
        else:
            occupancy.take_pulses(start_s, (end_s - start_s) / len(parts), parts)
            occupancy.take_level(level)
        if occupancy.since_s is not None:
            episodes.report(level_findings.occupied(occupancy.since_s, occupancy.until_s))
        elif was_occupied_s is not None:
            episodes.report(level_findings.occupied(was_occupied_s, occupancy.left_s))
        if no_train and level <= occupancy.shunted:
            episodes.report(level_findings.level_low(start_s, end_s, level, self._limits))
        elif finding := self._judge.judge(start_s, end_s, level):
            episodes.report(finding)
        episodes.advance(end_s, _HIDDEN_BY_A_TRAIN if self.near_train(start_s) else ())
        return self._values(end_s, level, min(parts))

    def drain(self) -> list[Finding]:
        """Return the findings closed since the last call, then those that are open."""
        return self._episodes.drain()

    def end_run(self) -> list[Finding]:
        """Close every finding and return those not yet drained. The clock starts again."""
        occupancy = self._occupancy
        occupancy.end_run()
        if finding := self._judge.end_run():
            self._episodes.report(finding)
        if occupancy.since_s is not None:
            self._episodes.report(level_findings.occupied(occupancy.since_s, occupancy.until_s))
        self._episodes.close_all()
        occupancy.start_run()
        self._judge.start_run()
        self._recent = []
        return self._episodes.drain()

    def _values(self, end_s: float, level: float, lowest: float) -> dict[str, Any]:
        limits, occupancy = self._limits, self._occupancy
        rounded = round(level, 4)
        values = {"occupied": self.occupied, limits.value: rounded, limits.lowest: round(lowest, 4)}
        if self.occupied is not False or occupancy.in_gap:
            if self.occupied and level < occupancy.low:
                values[limits.residual] = rounded
            self._recent = []
            return values
        self._recent = [item for item in self._recent if item[0] > end_s - _SMOOTHED_S]
        self._recent.append([end_s, level])
        health = level_health(median_low(level for _, level in self._recent), limits)
        return values | {
            limits.clear: rounded,
            "health": round(health, 4),
            "health_driver": "level",
        }
