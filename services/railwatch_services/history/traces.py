"""A measurement over a stretch of time, at a chart's resolution."""

import math

import msgspec
import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.history.cells import BY_SECOND, MEAN, SECONDS, TIERS, Tier, finer, gathered, no_cells
from railwatch.history.limits import Readings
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
    indices, parts = [], []
    for index, cells, cell_s in series.cells(tier, first, stop):
        factor, resolution_s = cell_s // tier.cell_s, max(resolution_s, cell_s)
        own = index * factor + np.arange(cells.shape[1] * factor)
        wanted = slice(*own.searchsorted([first, stop]))
        indices.append(own[wanted])
        parts.append(finer(cells, factor)[:, wanted])
    if parts:
        places = (np.concatenate(indices) - first) // size
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        joined[:, places[starts]] = gathered(np.hstack(parts), starts)
    return (first + size * np.arange(count + 1.0)) * tier.cell_s, joined, resolution_s


def trace_of(series: Series, from_s: float, to_s: float, points: int) -> Trace:
    """Return a series in at most `points` steps of whole seconds."""
    edges_s, cells, resolution_s = steps(series, from_s, to_s, points)
    low, mean, high = ([figure(value) for value in row] for row in cells[:SECONDS].tolist())
    step_s = float(edges_s[1] - edges_s[0])
    return Trace(edges_s[:-1].tolist(), low, mean, high, step_s, resolution_s)


def readings_of(series: Series, finest: Tier, from_s: float, to_s: float) -> Readings:
    """Return the cells that have data. Where a tier has expired, they are the longer ones."""
    parts = [np.empty((4, 0))]
    first, stop = math.floor(from_s / finest.cell_s), math.ceil(to_s / finest.cell_s)
    for index, cells, cell_s in series.cells(finest, first, stop):
        known = np.flatnonzero(cells[SECONDS])
        start_s = (index + known) * float(cell_s)
        parts.append(
            np.array([start_s, start_s + cell_s, cells[SECONDS, known], cells[MEAN, known]])
        )
    return Readings(*np.hstack(parts))


def figure(value: float) -> float | None:
    """Drop the digits that a float32 or a mean adds."""
    return None if math.isnan(value) else float(f"{value:.6g}")
