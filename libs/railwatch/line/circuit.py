"""What the model knows of one section. The fields' names are stored, and never change."""

import math

import msgspec

from railwatch.analysis.occupancy import TOLERANCE
from railwatch.line.events import RAGGED, Sample
from railwatch.line.layout import Place
from railwatch.line.verdicts import Symptom

NEVER = -math.inf
# A fall to this share of the level within this time is sudden. It is over at the second share.
SUDDEN, SUDDEN_S, BACK = 0.82, 2.5, 0.9
# An analyser may be unsure of a drop for this long. After that the section is unknown.
UNSURE_S = 3.0
_FAINT = 0.65


class Fall(msgspec.Struct):
    """A sudden fall of the level, or the drop of a section that has none."""

    at_s: float
    before: float | None
    lowest: float | None
    # Whether the level had been steady, and whether it fell for less than a row.
    after_calm: bool
    is_blip: bool
    # How long it stayed down with no pulses missing, and whether it ever read occupied.
    steady_s: float = 0.0
    read_occupied: bool = False
    back_s: float | None = None
    by_train: bool = False
    # A cause covers it, or it is over and was nothing.
    is_settled: bool = False


class Stay(msgspec.Struct):
    """A train's stay in a section."""

    entered_s: float
    came_from: str | None = None
    # False where the train was not seen to enter, so that the times prove nothing.
    is_timed: bool = True
    speed_m_s: float | None = None
    left_s: float | None = None
    # Whether the train is known to have gone somewhere.
    is_handed_on: bool = False
    residual: float = math.inf
    # How many trains are inside, and since when none is, although it reads occupied.
    aboard: int = 1
    vacated_s: float | None = None
    # Since when the level has been between the limits, with no train in reach.
    between_s: float | None = None


class Ghost(msgspec.Struct):
    """A train that is in the section, and does not show."""

    since_s: float
    last_seen_in: str
    verdict: str
    # The levels gave no sign of where it is.
    is_guess: bool = False


class Step(msgspec.Struct):
    """A fall that may prove lasting."""

    since_s: float
    before: float
    is_sudden: bool
    # For how long the clear section has shown it.
    seen_s: float = 0.0


class Case(msgspec.Struct):
    """An analyser's finding that is open, or not yet decided."""

    symptom: Symptom
    seen_s: float
    # Up to when it is accounted for, and by which verdict; by none, if it is a train.
    excused_s: float | None = None
    by: str | None = None
    is_own: bool | None = None
    is_news: bool = True


class CircuitState(msgspec.Struct, eq=False, omit_defaults=True, kw_only=True):
    """All that is saved of a circuit."""

    sample: Sample | None = None
    # The levels of the last seconds, each with the time until which it held.
    recent: list[tuple[float, float]] = []
    carrier_hz: float | None = None
    unsure_s: float | None = None
    relay_is_down: bool | None = None
    is_by_relay: bool = False
    supply_is_off: bool = False
    is_known: bool = False
    # Reads occupied, and since when; `is_shunted` if by a sound margin.
    is_down: bool = False
    is_shunted: bool = False
    down_s: float = NEVER
    touched_s: float = NEVER
    # When the analyser last began to call it occupied.
    called_s: float = NEVER
    # Since when it could not show trains.
    blind_s: float | None = NEVER
    regained_s: float = NEVER
    fall: Fall | None = None
    stay: Stay | None = None
    ghost: Ghost | None = None
    # The verdict that keeps it down, and all recent ones that cover it.
    held_by: str | None = None
    verdicts: list[str] = []
    # The latest spell with a train within reach; its end is None while it lasts.
    beside: tuple[float, float | None] = (NEVER, NEVER)
    # Since when each condition has held.
    sag_s: float | None = None
    poor_s: float | None = None
    low_s: float | None = None
    disagrees_s: float | None = None
    sagged_s: float = NEVER
    # The lowest level of the present sag, and the highest since the last train.
    trough: float = math.inf
    crest: float = 0.0
    # The clear level: the latest, of the last minutes, and of dry days.
    clear: float | None = None
    # The same with what a train two sections away may have taken from it given back.
    witness: float | None = None
    base: float | None = None
    normal: float | None = None
    residual: float | None = None
    clear_s: float = NEVER
    was_clean: bool = False
    learned_s: float = 0.0
    step: Step | None = None
    is_wet: bool = False
    cases: dict[str, Case] = {}


class Circuit(CircuitState, eq=False, kw_only=True):
    """A circuit among the others."""

    place: Place
    neighbours: list["Circuit"] = []
    in_reach: list["Circuit"] = []
    peers: list["Circuit"] = []

    def __repr__(self) -> str:
        return f"Circuit({self.name!r})"

    @property
    def name(self) -> str:
        """The section's id."""
        return self.place.name

    @property
    def level(self) -> float | None:
        """The level at the receiver, train or no train."""
        return self.sample.level if self.sample else None

    @property
    def holds_train(self) -> bool:
        """Whether a train is in it, or so close that it reads occupied."""
        return self.stay is not None and self.stay.left_s is None

    @property
    def is_missing_train(self) -> bool:
        """Whether a train has left it or a neighbour, and has not yet turned up."""
        stays = (each.stay for each in (self, *self.neighbours))
        return any(stay and stay.left_s is not None and not stay.is_handed_on for stay in stays)

    @property
    def is_blind(self) -> bool:
        """Whether a train could be in it unseen."""
        return not self.is_known or self.held_by is not None

    @property
    def is_in_doubt(self) -> bool:
        """Whether it reads occupied, and nothing accounts for that yet."""
        return self.is_down and not self.holds_train and not self.is_blind

    @property
    def is_beside_train(self) -> bool:
        """Whether a shunt within reach may lower its level."""
        return self.beside[1] is None

    @property
    def is_two_from_train(self) -> bool:
        """Whether a train beyond its neighbours may lower its level a little."""
        return any(other.is_beside_train for other in self.neighbours)

    @property
    def is_under_minimum(self) -> bool:
        """Whether the level is too low for a clear section."""
        level, limits = self.level, self.place.level
        return bool(limits and level is not None and level < limits.minimum * (1 - TOLERANCE))

    @property
    def is_awash(self) -> bool:
        """Whether it is taken for clear at a level that reads occupied, which is safe."""
        return not self.is_down and self.is_residual(self.level)

    @property
    def depth(self) -> float:
        """The share by which the level is under the last minutes' clear level."""
        level = self.level
        return 1 - level / self.base if level is not None and self.base else 0.0

    def is_residual(self, level: float | None) -> bool:
        """Return whether a train may leave this much."""
        limits = self.place.level
        return bool(limits and level is not None and level <= limits.max_residual * (1 + TOLERANCE))

    def is_faint(self, level: float) -> bool:
        """Return whether a level is too near the clear one to be a train's, whatever the limits."""
        return self.clear is not None and self.is_residual(level) and level >= _FAINT * self.clear

    def take(self, sample: Sample) -> None:
        """Take the next sample of the channel that detects trains."""
        last, now_s = self.sample, sample.time_s
        self.recent = [item for item in self.recent if item[0] > now_s - SUDDEN_S]
        if last and last.level is not None:
            self.recent.append((now_s, last.level))
        if sample.occupied is not None:
            self.unsure_s = None
        elif self.unsure_s is None:
            self.unsure_s = now_s if last and sample.level is not None else NEVER
        if self.is_residual(sample.lowest) or self.is_residual(sample.level) or sample.occupied:
            self.touched_s = now_s
        if sample.occupied and not (last and last.occupied):
            self.called_s = now_s
        self.sample, self.carrier_hz = sample, sample.carrier_hz or self.carrier_hz
        if last:
            self._follow_fall(last, sample)
            self._notice_fall(last, sample)

    def begin_fall(self, at_s: float, before: float | None, is_blip: bool = False) -> None:
        """Note a sudden fall, unless it is the one that is under way."""
        fall = self.fall
        if fall and fall.back_s is None and at_s - fall.at_s <= 2 * SUDDEN_S:
            fall.is_blip &= is_blip
            return
        if fall and fall.back_s is None and is_blip:
            return
        after_calm = fall is None or at_s - (fall.back_s or fall.at_s) > 4 * SUDDEN_S
        self.fall = Fall(at_s, before, self.level, after_calm, is_blip)
        self.fall.read_occupied = bool(self.sample and self.sample.occupied)

    def _notice_fall(self, last: Sample, sample: Sample) -> None:
        if sample.level is None:
            if sample.occupied and last.occupied is False:
                self.begin_fall(sample.time_s, None)
            return
        before = max((level for _, level in self.recent), default=None)
        if before is None or self.is_residual(before):
            return
        if sample.level < SUDDEN * before:
            self.begin_fall(sample.time_s, before)
        elif sample.lowest is not None and sample.lowest < RAGGED * min(before, sample.level):
            self.begin_fall(sample.time_s, before, is_blip=True)

    def _follow_fall(self, last: Sample, sample: Sample) -> None:
        fall = self.fall
        if fall is None or fall.back_s is not None:
            return
        fall.read_occupied |= bool(sample.occupied)
        if fall.before is None or sample.level is None or last.level is None:
            fall.back_s = (
                sample.time_s if fall.before is None and sample.occupied is False else None
            )
            return
        if last.level < SUDDEN * fall.before and (
            not last.is_ragged or self.is_residual(last.level)
        ):
            fall.steady_s += sample.time_s - last.time_s
        fall.lowest = min(sample.level, fall.lowest or 0.0)
        if sample.level >= BACK * fall.before and not sample.is_ragged:
            fall.back_s = sample.time_s
