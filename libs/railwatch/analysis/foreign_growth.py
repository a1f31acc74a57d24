"""Judges other circuits' carriers against what a section's receiver has always heard of them.

On jointless track some of a neighbour's carrier is always there, so growth is the sign.
"""

from statistics import median

from msgspec.structs import replace

from railwatch.analysis.foreign import FOREIGN_RULE, carriers_in, foreign_carrier
from railwatch.analysis.kind import Level
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.wording import Text

# Rows are judged by their median over this long, which leaves out a train's edge.
_BLOCK_S = 4.0
_FIRST_NORMAL_S = 12.0
# A normal that was too high, because the watch began during a fault, gives way after this long.
_RELEARN_S = 3600.0
_GROWTH = 1.7
# As shares of the section's own level: what its sidebands can add, and the least that matters.
_SCATTER, _LEAST = 0.05, 0.2
# A carrier that has grown is sound again under this share of its limit.
_RECOVERED = 0.85

_GROWN = Text(
    "Another circuit's carrier of {frequency:.0f} Hz has grown to {level:.2f} V at the receiver, "
    "where {normal_v:.2f} V was usual."
)
_AT_JOINT = Text("It is the carrier of section {section}: check the joint between the two.")


class ForeignWatch(Stateful):
    """Follows one channel. Its normal never rises by itself, so no slow growth is learned."""

    saved = names(
        block="_block",
        may_learn="_may_learn",
        normal_v="_normal_v",
        own_v="_own_v",
        highest_v="_highest_v",
        own_levels_v="_own_levels_v",
        learned_s="_learned_s",
        open="_open",
        sound_s="_sound_s",
    )

    def __init__(self, level: Level) -> None:
        self._level = level
        self._block: list[Measurement] = []
        self._may_learn = True
        # By the finding's cause. The section's own level was `_own_v` then; None until learned.
        self._normal_v: dict[str, float] = {}
        self._own_v: float | None = None
        # What the present spell of learning has shown: the highest carriers, and the own range.
        self._highest_v: dict[str, float] = {}
        self._own_levels_v: list[float] = []
        self._learned_s = 0.0
        self._open: dict[str, Finding] = {}
        self._sound_s: dict[str, float] = {}

    @property
    def findings(self) -> list[Finding]:
        """The carriers that have grown."""
        return list(self._open.values())

    def take(self, row: Measurement, may_learn: bool) -> None:
        """Take the next row. `may_learn` is false in maintenance and beside an occupied section."""
        if "foreign_v" not in row.values or row.values.get(self._level.clear) is None:
            self._block, self._may_learn = [], True
            return
        if self._block and row.start_s > self._block[-1].end_s + _BLOCK_S:
            self._block, self._may_learn = [], True
        kept = {f"{hz:.0f}": level_v for hz, level_v in carriers_in(row.values).items()}
        kept["own"] = row.values[self._level.clear]
        self._block.append(Measurement(row.start_s, row.end_s, kept))
        self._may_learn &= may_learn
        if row.end_s - self._block[0].start_s >= _BLOCK_S:
            self._judge_block()
            self._block, self._may_learn = [], True

    def _judge_block(self) -> None:
        rows = self._block
        start_s, end_s = rows[0].start_s, rows[-1].end_s
        heard = sorted({name for row in rows for name in row.values} | set(self._open))
        levels_v = {name: median(row.values.get(name, 0.0) for row in rows) for name in heard}
        own_v = levels_v.pop("own")
        if self._own_v is not None:
            for cause, level_v in levels_v.items():
                self._judge(start_s, end_s, cause, level_v, self._limit_v(cause, own_v))
        if self._may_learn and not self._open and own_v >= self._level.minimum:
            self._learn(end_s - start_s, levels_v, own_v)

    def _limit_v(self, cause: str, own_v: float) -> float:
        assert self._own_v is not None
        # Drier ballast lifts the own level, and a carrier that crosses two sections twice over.
        usual_v = self._normal_v.get(cause, 0.0) * max(1.0, own_v / self._own_v) ** 2
        scale_v = max(own_v, self._level.minimum)
        return max(_GROWTH * usual_v + _SCATTER * scale_v, _LEAST * scale_v)

    def _judge(
        self, start_s: float, end_s: float, cause: str, level_v: float, limit_v: float
    ) -> None:
        known = self._open.get(cause)
        if level_v > (_RECOVERED if known else 1) * limit_v:
            normal_v = round(self._normal_v.get(cause, 0.0), 3)
            found = foreign_carrier(
                start_s, end_s, float(cause), level_v, limit_v, _GROWN, normal_v=normal_v
            )
            worst = known if known and (known.measured or 0) >= (found.measured or 0) else found
            since_s = known.start_s if known else start_s
            self._open[cause] = replace(worst, start_s=since_s, end_s=end_s, open=True)
            self._sound_s[cause] = 0.0
        elif known and self._may_learn:
            self._sound_s[cause] += end_s - start_s
            if self._sound_s[cause] > FOREIGN_RULE.clear_after_s:
                del self._open[cause], self._sound_s[cause]

    def _learn(self, duration_s: float, levels_v: dict[str, float], own_v: float) -> None:
        for cause, level_v in levels_v.items():
            self._highest_v[cause] = max(level_v, self._highest_v.get(cause, 0.0))
        self._own_levels_v = [pick([own_v, *self._own_levels_v]) for pick in (min, max)]
        self._learned_s += duration_s
        if self._own_v is None and self._learned_s >= _FIRST_NORMAL_S:
            self._normal_v, self._own_v = self._highest_v, self._own_levels_v[1]
        elif self._own_v is not None and self._learned_s >= _RELEARN_S:
            # Wet ballast explains a fall as far as it explains a rise.
            wetness = min(1.0, self._own_levels_v[0] / self._own_v) ** 2
            for cause, normal_v in self._normal_v.items():
                as_then_v = self._highest_v.get(cause, 0.0) / wetness
                if 0 < as_then_v < normal_v / _GROWTH:
                    self._normal_v[cause] = as_then_v
        else:
            return
        self._highest_v, self._own_levels_v, self._learned_s = {}, [], 0.0


def at_joint(finding: Finding, section: str) -> Finding:
    """Point a foreign carrier's finding to the adjacent section that sends it."""
    message = f"{finding.message} {_AT_JOINT.format(section=section)}"
    return replace(finding, message=message, details=finding.details | {"neighbour": section})
