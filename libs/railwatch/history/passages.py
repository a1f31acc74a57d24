"""Turns a section's rows into train passages."""

import statistics
from dataclasses import dataclass, field

import msgspec

# Occupied stretches this close together are one passage: a shunt may flicker.
BRIDGED_S = 3.0
# A vehicle may stand for days. Its residual is that of its latest rows.
_MOST_RESIDUALS = 600
# A section reads occupied for a few rows after its level has come back.
_EDGE_ROWS = 4


class Passage(msgspec.Struct, frozen=True):
    """One occupancy of a section. The residuals are in `unit`: amperes on a DC circuit."""

    line: str
    section: str
    channel: str
    start_s: float
    end_s: float
    # The median under the train, and the highest but for the moments of entering and leaving.
    residual_v: float | None
    highest_residual_v: float | None
    unit: str | None
    # True where the section was not seen to clear: the train is still there, or the data stopped.
    open: bool


@dataclass(slots=True)
class Stretch:
    """Consecutive occupied rows: a passage, or a piece of one if results came out of order."""

    start_s: float
    end_s: float
    open: bool = True
    residuals: list[float] = field(default_factory=list)

    def extend(self, start_s: float, end_s: float, residual: float | None) -> bool:
        """Take an occupied row, or return False if it belongs to another passage."""
        if not self.start_s <= start_s <= self.end_s + BRIDGED_S:
            return False
        self.end_s = max(self.end_s, end_s)
        if isinstance(residual, float | int) and residual == residual:
            self.residuals.append(residual)
            if len(self.residuals) > _MOST_RESIDUALS:
                del self.residuals[: _MOST_RESIDUALS // 2]
        return True

    def is_followed_by(self, start_s: float) -> bool:
        """Return whether a clear row that starts then shows the end of this passage."""
        return abs(start_s - self.end_s) <= BRIDGED_S

    def residual(self) -> tuple[float | None, float | None]:
        """Return the median and the highest. The rows at either end hold part of a clear level."""
        if not self.residuals:
            return None, None
        inner = self.residuals[_EDGE_ROWS:-_EDGE_ROWS] or [statistics.median_low(self.residuals)]
        return statistics.median_low(inner), max(inner)
