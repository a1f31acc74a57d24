"""Lays out an alert's evidence for drawing as SVG. Places are fractions of the plot."""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.analysis.messages import Evidence

# The outline's own coordinates run from 0 to this, both ways.
SIZE = 1000


@dataclass(frozen=True)
class Plot:
    """The envelope, the fault's onset and the axes' marks, each a place and a value."""

    outline: str
    onset: float
    times_s: list[tuple[float, float]]
    levels: list[tuple[float, float]]
    unit: str


def plot_evidence(evidence: Evidence, onset_s: float, columns: int) -> Plot | None:
    """Thin the waveform to about this many columns, keeping its extremes."""
    count = min(len(evidence.low), len(evidence.high))
    if count < 2 or evidence.step_s <= 0:
        return None
    edges = np.arange(0, count, math.ceil(count / columns))
    low = np.minimum.reduceat(evidence.low[:count], edges)
    high = np.maximum.reduceat(evidence.high[:count], edges)
    bottom, top = float(low.min()), float(high.max())
    margin = 0.06 * (top - bottom) or 1.0
    bottom, top = bottom - margin, top + margin
    xs = np.linspace(0, SIZE, len(edges))
    ys = (top - np.concatenate((high, low[::-1]))) / (top - bottom) * SIZE
    points = zip(np.concatenate((xs, xs[::-1])), ys, strict=True)
    first_s, length_s = evidence.start_s - onset_s, count * evidence.step_s
    return Plot(
        outline=" ".join(f"{x:.1f},{y:.0f}" for x, y in points),
        onset=min(max(-first_s / length_s, 0.0), 1.0),
        times_s=[((t - first_s) / length_s, t) for t in _round_values(first_s, first_s + length_s)],
        levels=[((top - v) / (top - bottom), v) for v in _round_values(bottom, top)],
        unit=evidence.unit,
    )


def _round_values(low: float, high: float) -> list[float]:
    least_step = (high - low) / 8.5
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least_step)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
