"""A measurement by the second, the minute or the hour.

Cells are an array shaped (4, count): the lowest, the mean, the highest, and how many seconds had
data. A cell with no data has NaN in the first three.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s, Indices

LOW, MEAN, HIGH, SECONDS = range(4)


@dataclass(frozen=True)
class Tier:
    """Cells of one length, stored in chunks that make whole cells of the next tier."""

    cell_s: int
    chunk_s: int
    kept_s: float

    @property
    def cells(self) -> int:
        """How many cells a chunk has."""
        return self.chunk_s // self.cell_s


HOUR_S = 3600
DAY_S = 24 * HOUR_S
BY_SECOND = Tier(1, HOUR_S, 7 * DAY_S)
BY_MINUTE = Tier(60, DAY_S, 92 * DAY_S)
BY_HOUR = Tier(HOUR_S, 30 * DAY_S, np.inf)
TIERS = BY_SECOND, BY_MINUTE, BY_HOUR

# Analysers leave a sliver between windows as they follow the signal's phase. It is no outage.
_SLIVER_S = 1.0


def no_cells(count: int) -> Float64s:
    """Return cells with no data."""
    cells = np.full((4, count), np.nan)
    cells[SECONDS] = 0
    return cells


def whole_seconds(start_s: Float64s, end_s: Float64s) -> tuple[Float64s, Float64s]:
    """Return each row's first second and the one after its last. Every row gets at least one."""
    following_s = np.append(start_s[1:], np.inf)
    end_s = np.where((following_s > end_s) & (following_s < end_s + _SLIVER_S), following_s, end_s)
    first = np.floor(start_s + 0.5)
    stop = np.floor(np.minimum(end_s, start_s + HOUR_S) + 0.5)
    brief = stop <= first
    first[brief] = np.floor(start_s[brief] / 2 + end_s[brief] / 2)
    return first, np.maximum(stop, first + 1)


def rows_by_hour(first: Float64s, stop: Float64s) -> Iterator[tuple[int, Indices, Indices]]:
    """Yield each hour's number, the rows that cover its seconds, and which second each covers."""
    lengths = np.maximum(stop - first, 0).astype(np.int64)
    rows = np.repeat(np.arange(len(first)), lengths)
    offsets = first.astype(np.int64) - (np.cumsum(lengths) - lengths)
    seconds = offsets[rows] + np.arange(len(rows))
    order = np.argsort(seconds, kind="stable")
    breaks = np.flatnonzero(np.diff(seconds[order] // HOUR_S)) + 1
    for part in np.split(order, breaks) if len(rows) else ():
        hour = int(seconds[part[0]]) // HOUR_S
        yield hour, rows[part], seconds[part] - hour * HOUR_S


def hour_of_seconds(seconds: Indices, values: Float64s) -> Float64s:
    """Return an hour's cells, given the second of each value. Several may share one."""
    known = np.isfinite(values)
    if not known.all():
        seconds, values = seconds[known], values[known]
    cells = no_cells(HOUR_S)
    counts = np.bincount(seconds, minlength=HOUR_S)
    cells[SECONDS] = counts > 0
    if counts.max() <= 1:
        cells[MEAN][seconds] = values
        cells[LOW] = cells[HIGH] = cells[MEAN]
        return cells
    np.divide(np.bincount(seconds, values, HOUR_S), counts, out=cells[MEAN], where=counts > 0)
    np.fmin.at(cells[LOW], seconds, values)
    np.fmax.at(cells[HIGH], seconds, values)
    return cells


def day_of_minutes(day: int, first: Float64s, stop: Float64s, values: Float64s) -> Float64s:
    """Return a day's cells from rows in order of time, with no work for each second."""
    marks = day * DAY_S + np.arange(0, DAY_S + 1, BY_MINUTE.cell_s)
    edges = np.union1d(np.clip(np.r_[first, stop], marks[0], marks[-1]), marks)
    rows = np.searchsorted(first, edges[:-1], "right") - 1
    held = np.where((rows >= 0) & (edges[:-1] < stop[rows]), values[rows], np.nan)
    pieces = np.array([held, held, held, np.diff(edges) * np.isfinite(held)])
    return gathered(pieces, np.searchsorted(edges, marks[:-1]))


def gathered(cells: Float64s, starts: Indices) -> Float64s:
    """Join the cells from each of these ascending indices up to the next."""
    seconds = cells[SECONDS]
    total = np.add.reduceat(seconds, starts)
    weighted = np.where(seconds > 0, cells[MEAN] * seconds, 0)
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(weighted, starts) / total
    low = np.fmin.reduceat(cells[LOW], starts)
    high = np.fmax.reduceat(cells[HIGH], starts)
    return np.array([low, mean, high, total])


def coarser(cells: Float64s, factor: int) -> Float64s:
    """Join every `factor` cells."""
    return gathered(cells, np.arange(0, cells.shape[1], factor))


def finer(cells: Float64s, factor: int) -> Float64s:
    """Let each cell stand in for `factor` shorter ones."""
    spread = np.repeat(cells, factor, axis=1)
    spread[SECONDS] /= factor
    return spread


def merged_seconds(old: Float64s, new: Float64s) -> Float64s:
    """Add seconds to those known. One that comes twice counts once, and keeps both extremes."""
    merged = np.where(new[SECONDS] > 0, new, old)
    merged[LOW], merged[HIGH] = np.fmin(old[LOW], new[LOW]), np.fmax(old[HIGH], new[HIGH])
    return merged


def fuller(old: Float64s, new: Float64s) -> Float64s:
    """Keep the cells that stand on more data: the rest of a latecomer's minute may have expired."""
    return np.where(new[SECONDS] >= old[SECONDS], new, old)
