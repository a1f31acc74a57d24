"""A measurement over a stretch of time, at a chart's resolution."""

import math

import msgspec
import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.history.cells import BY_SECOND, SECONDS, TIERS, gathered, no_cells
from railwatch_services.history.levels import Series
from railwatch_services.streaming.batches import LATEST_TIME_S

MAX_POINTS = 10_000


class Trace(msgspec.Struct, frozen=True):
    """Each time is the start of a step. The figures are None where there is no data."""

    time_s: list[float]
    min: list[float | None]
    mean: list[float | None]
    max: list[float | None]
    step_s: float
    # Longer than the step where the seconds or the minutes have expired.
    resolution_s: float


def check_span(from_s: float, to_s: float) -> None:
    """Raise InputError unless these are two times in order."""
    if not (0 <= from_s < LATEST_TIME_S and 0 <= to_s < LATEST_TIME_S):
        raise InputError("expected `from` and `to` in seconds of Unix time")
    if to_s <= from_s:
        raise InputError("expected `to` after `from`")


def steps(
    series: Series, from_s: float, to_s: float, points: int
) -> tuple[Float64s, Float64s, int]:
    """Return the edges of at most `points` equal steps, their cells, and their resolution."""
    wanted_s = (to_s - from_s) / points
    tier = next((tier for tier in reversed(TIERS) if tier.cell_s <= wanted_s), BY_SECOND)
    first, stop = math.floor(from_s / tier.cell_s), math.ceil(to_s / tier.cell_s)
    size = math.ceil((stop - first) / points)
    count = math.ceil((stop - first) / size)
    joined, resolution_s = no_cells(count), tier.cell_s
    if runs := list(series.cells(tier, first, stop)):
        indices = np.concatenate([start + np.arange(cells.shape[1]) for start, cells, _ in runs])
        places = (indices - first) // size
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        joined[:, places[starts]] = gathered(np.hstack([cells for _, cells, _ in runs]), starts)
        resolution_s = max(run[2] for run in runs)
    return (first + size * np.arange(count + 1.0)) * tier.cell_s, joined, resolution_s


def trace_of(series: Series, from_s: float, to_s: float, points: int) -> Trace:
    """Return a series in at most `points` steps of whole seconds."""
    edges_s, cells, resolution_s = steps(series, from_s, to_s, points)
    low, mean, high = ([figure(value) for value in row] for row in cells[:SECONDS].tolist())
    step_s = float(edges_s[1] - edges_s[0])
    return Trace(edges_s[:-1].tolist(), low, mean, high, step_s, resolution_s)


def figure(value: float) -> float | None:
    """Drop the digits that a float32 or a mean adds."""
    return None if math.isnan(value) else float(f"{value:.6g}")
