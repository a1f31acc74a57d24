"""Lays out an alert's evidence for drawing as SVG. Places are fractions of the plot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

# The outline's own coordinates run from 0 to this, both ways.
SIZE = 1000
_TIME_UNITS_S = (86400, 3600, 60, 1)


@dataclass(frozen=True)
class Plot:
    """The envelope, the fault's onset and the axes' marks, each a place and a value."""

    outline: str
    onset: float
    # From the onset, in units of `time_unit_s`.
    times: list[tuple[float, float]]
    time_unit_s: int
    levels: list[tuple[float, float]]
    limits: dict[str, float]
    unit: str


def plot_envelope(
    low: Sequence[float | None],
    high: Sequence[float | None],
    first_s: float,
    step_s: float,
    unit: str,
    columns: int,
    limits: Mapping[str, float] | None = None,
) -> Plot | None:
    """Thin to about this many columns, keeping extremes and gaps. `first_s` is from the onset.

    With `limits`, even none, it is a plot of a level: smaller, and from zero.
    """
    count = min(len(low), len(high))
    if count < 2 or step_s <= 0:
        return None
    edges = np.arange(0, count, math.ceil(count / columns))
    lows = np.fmin.reduceat(np.array(low[:count], dtype=float), edges)
    highs = np.fmax.reduceat(np.array(high[:count], dtype=float), edges)
    known = np.isfinite(lows) & np.isfinite(highs)
    if not known.any():
        return None
    is_level, limits = limits is not None, limits or {}
    shown = [lows[known].min(), highs[known].max(), *([0, *limits.values()] if is_level else ())]
    margin = 0.06 * float(np.ptp(shown)) or 1.0
    bottom, top = float(min(shown)) - margin, float(max(shown)) + margin
    xs = (np.append(edges, count) / count * SIZE).tolist()
    upper, lower = [((top - side) / (top - bottom) * SIZE).tolist() for side in (highs, lows)]
    runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2).tolist()
    length_s = count * step_s
    unit_s = next(each for each in _TIME_UNITS_S if length_s > 5 * each or each == 1)
    first, length = first_s / unit_s, length_s / unit_s
    levels = round_values(bottom, top, 4 if is_level else 8.5)
    return Plot(
        outline="".join(_shape(xs, upper, lower, start, stop) for start, stop in runs),
        onset=min(max(-first / length, 0.0), 1.0),
        times=[((t - first) / length, t) for t in round_values(first, first + length, 8.5)],
        time_unit_s=unit_s,
        levels=[((top - level) / (top - bottom), level) for level in levels],
        limits={name: (top - level) / (top - bottom) for name, level in limits.items()},
        unit=unit,
    )


def _shape(xs: list[float], highs: list[float], lows: list[float], start: int, stop: int) -> str:
    """Go along the top in steps, and back along the bottom."""
    there = "".join(f"V{highs[i]:.0f}H{xs[i + 1]:.1f}" for i in range(start, stop))
    back = "".join(f"V{lows[i]:.0f}H{xs[i]:.1f}" for i in reversed(range(start, stop)))
    return f"M{xs[start]:.1f} {highs[start]:.0f}{there}{back}Z"


def round_values(low: float, high: float, most: float) -> list[float]:
    """Return round figures between two, for an axis."""
    least_step = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least_step)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
