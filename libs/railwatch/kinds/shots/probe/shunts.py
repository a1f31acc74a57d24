"""Tells a train from a short. In one shot they are the same; only a train moves."""

from collections.abc import Mapping
from typing import Any, Literal

from railwatch.analysis.state import Stateful, names
from railwatch.kinds.shots.probe.settings import ProbeSettings

Verdict = Literal["shunt", "occupied", "short"]

# A shunt whose arrival was not seen may be a slow train, so it is watched for longer.
_UNSEEN_WAIT_S = 15.0
_MIN_MOVE_M = 12.0
_MOVE_DEVIATIONS = 6.0
# A train cannot enter, get further than this braking allows, and be at rest by the next shot.
_MAX_BRAKING_M_S2 = 1.5
_MAX_SPEED_M_S = 70.0


class ShuntWatch(Stateful):
    """Follows the nearest shunt from the shot where it appears until the section is clear."""

    saved = names(
        moved="_moved",
        was_clear="_was_clear",
        rest="_rest",
        short_m="_short_m",
        still_s="_still_s",
        wait_s="_wait_s",
        may_be_train="may_be_train",
    )

    def __init__(self, settings: ProbeSettings) -> None:
        self._settings = settings
        self._moved = self._was_clear = False
        # Where the shunt came to rest, and how far its readings may scatter there.
        self._rest: list[float] | None = None
        # A short that was found. A train may come between it and the feed.
        self._short_m: float | None = None
        # How long the shunt has been at rest, and how long it may be and still be a train.
        self._still_s = self._wait_s = 0.0
        # Whether the present shunt came as a train would, however long it has stood since.
        self.may_be_train = False

    @property
    def hides_short(self) -> bool:
        """Whether a short that was found may still be there."""
        return self._short_m is not None

    @property
    def has_moved(self) -> bool:
        """Whether the present shunt has been seen to move."""
        return self._moved

    def clear(self) -> None:
        """Note a shot without a shunt."""
        self._rest = self._short_m = None
        self._moved, self._was_clear = False, True

    def look_away(self) -> None:
        """Note a spell without readings, in which a train may have come in."""
        self._was_clear = False

    def observe(self, values: Mapping[str, Any], elapsed_s: float) -> Verdict:
        """Judge a shot with a shunt. `shunt` means that it is too early to say."""
        distance_m = values["distance_m"]
        slack_m = max(_MIN_MOVE_M, _MOVE_DEVIATIONS * values["distance_scatter_m"])
        error_m = slack_m + values["distance_error_m"]
        if self._rest is None:
            self._arrive(distance_m, error_m, elapsed_s)
            # Nobody saw it come, so it may be a vehicle that has stood there all along.
            if not self._was_clear:
                self.may_be_train, self._wait_s = True, self._settings.max_stop_s
        elif abs(distance_m - self._rest[0]) > max(slack_m, self._rest[1]):
            self._moved = self.may_be_train = True
            self._wait_s = self._settings.max_stop_s
            # No train is this fast: another shunt has shown, as when a train leaves a short behind.
            if abs(distance_m - self._rest[0]) > error_m + _MAX_SPEED_M_S * elapsed_s:
                self._was_clear = False
                self._arrive(distance_m, error_m, elapsed_s)
        else:
            return self._stay(distance_m, error_m, elapsed_s)
        if self._short_m is not None and distance_m - self._short_m > error_m:
            self._short_m = None
        self._rest, self._still_s = [distance_m, slack_m], 0.0
        return "occupied" if self._moved else "shunt"

    def _stay(self, distance_m: float, error_m: float, elapsed_s: float) -> Verdict:
        self._still_s += elapsed_s
        known = self._short_m is not None and abs(distance_m - self._short_m) <= error_m
        if known or self._still_s >= self._wait_s:
            self._short_m = distance_m
            return "short"
        stands = not self._was_clear and self._still_s >= _UNSEEN_WAIT_S
        return "occupied" if self._moved or stands else "shunt"

    def _arrive(self, distance_m: float, error_m: float, elapsed_s: float) -> None:
        from_end_m = min(distance_m, self._settings.length_m - distance_m)
        braking_m = _MAX_BRAKING_M_S2 * elapsed_s**2 / 2 if self._was_clear else 0.0
        self.may_be_train = from_end_m <= error_m + braking_m
        if self.may_be_train:
            self._wait_s = self._settings.max_entry_wait_s
        else:
            self._wait_s = 0.0 if self._was_clear else _UNSEEN_WAIT_S
