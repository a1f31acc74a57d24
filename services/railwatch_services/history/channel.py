"""What is kept of one channel, and its rows on their way to the disk."""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np

from railwatch.analysis.results import Measurement
from railwatch.arrays import Float64s
from railwatch.config import ChannelConfig
from railwatch.history.cells import (
    DAY_S,
    HIGH,
    LOW,
    MEAN,
    day_of_minutes,
    hour_of_seconds,
    rows_by_hour,
    whole_seconds,
)
from railwatch.history.passages import Stretch
from railwatch.kinds import load_kind
from railwatch_services.streaming.batches import LATEST_TIME_S

ChannelKey = tuple[str, str, str]

# Within a second, the level's extremes that are this close to its mean are only noise.
_NOISE_SHARE = 0.08
_LARGEST_FLOAT32 = 3e38
_UNITS = {"_v": "V", "_a": "A", "_ma": "mA", "_hz": "Hz", "_ohm_km": "Ω·km", "_m": "m", "_s": "s"}


class Layout(msgspec.Struct, frozen=True):
    """The values of a row. With `has_lowest`, the last is the first one's lowest within the row."""

    names: tuple[str, ...]
    has_lowest: bool

    @property
    def row_type(self) -> np.dtype[np.void]:
        """How a row is stored until its hour is over."""
        return np.dtype([("start", "<f8"), ("end", "<f8"), ("values", "<f4", (len(self.names),))])

    def read(self, data: bytes) -> Any:
        """Return the rows that have a usable time, each stretched over whole seconds."""
        rows = np.frombuffer(data, self.row_type)
        rows = rows[(rows["start"] >= 0) & (rows["start"] <= rows["end"])]
        rows = rows[rows["end"] < LATEST_TIME_S]
        if len(rows):
            rows["start"], rows["end"] = whole_seconds(rows["start"], rows["end"])
        return rows

    def hours(self, rows: Any, only: str | None = None) -> Iterator[tuple[int, str, Float64s]]:
        """Yield the hour, the name and the seconds of each value that these rows have."""
        names = self.names[: -1 if self.has_lowest else None]
        for hour, covering, seconds in rows_by_hour(rows["start"], rows["end"]):
            values = rows["values"][covering].T.astype(np.float64, order="C")
            for index, name in enumerate(names):
                if only in (None, name) and np.isfinite(values[index]).any():
                    cells = hour_of_seconds(seconds, values[index])
                    if self.has_lowest and index == 0:
                        _add_lowest(cells, hour_of_seconds(seconds, values[-1])[LOW])
                    yield hour, name, cells

    def days(self, rows: Any) -> Iterator[tuple[int, str, Float64s]]:
        """Yield the day, the name and the minutes of each value that these held readings have."""
        rows = rows[np.argsort(rows["start"], kind="stable")]
        for day in np.unique(np.r_[rows["start"], rows["end"] - 1] // DAY_S).astype(int).tolist():
            for index, name in enumerate(self.names[: -1 if self.has_lowest else None]):
                if np.isfinite(values := rows["values"][:, index].astype(np.float64)).any():
                    yield day, name, day_of_minutes(day, rows["start"], rows["end"], values)


def _add_lowest(level: Float64s, lowest: Float64s) -> None:
    np.fmin(level[LOW], lowest, out=level[LOW], where=~np.isnan(level[LOW]))
    for row in (LOW, HIGH):
        quiet = np.abs(level[row] - level[MEAN]) < _NOISE_SHARE * np.abs(level[MEAN])
        np.copyto(level[row], level[MEAN], where=quiet)


class KeptChannel:
    """`value` is the channel's level, and `values` names all that is kept."""

    def __init__(self, key: ChannelKey, config: ChannelConfig, formerly: Iterable[str]) -> None:
        kind = load_kind(config.kind)
        self.key, self.config, self.detects_trains = key, config, kind.detects_trains
        self.is_logged = kind.logged
        # Its samples stay under the id that the section had when they were recorded.
        self.keys = key, *((key[0], section, key[2]) for section in formerly)
        self.level = level = kind.level(config.settings) if kind.level else None
        trend = kind.trend_for(config.settings)
        names = [level.value, level.clear, level.residual] if level else []
        names += [*kind.gauges, *([trend.value] if trend else []), "health", "occupied"]
        lowest = [level.lowest] if level else []
        self.values = tuple(name for name in dict.fromkeys(names) if name not in lowest)
        self.value = self.values[0]
        self.unit = self.unit_of(self.value)
        self.layout = Layout((*self.values, *lowest), bool(lowest))
        self.number = 0
        # Rows and passages that are not on disk yet.
        self.rows = bytearray()
        self.stretches: list[Stretch] = []
        self.newest_s = -math.inf
        self.unfolded_hours: set[float] = set()
        self._stretch: Stretch | None = None
        self._names = self.layout.names
        self._absent = [math.nan] * len(self._names)
        self._pack = struct.Struct(f"<dd{len(self._names)}f").pack

    def unit_of(self, name: str) -> str:
        """Return a value's unit: the level's, or the one that its name carries."""
        if (level := self.level) and name in (level.value, level.clear, level.residual):
            return level.unit
        return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")

    def take(self, rows: Iterable[Measurement]) -> None:
        """Note rows. This runs for every result, so all real work is left until an hour is over."""
        for row in rows:
            get, self.newest_s = row.values.get, row.end_s
            try:
                self.rows += self._pack(
                    row.start_s, row.end_s, *map(get, self._names, self._absent)
                )
            except (struct.error, OverflowError):
                self.rows += self._pack(
                    row.start_s, row.end_s, *map(_number, map(get, self._names))
                )
            if self.detects_trains and (self._stretch or get("occupied")):
                self._follow_train(row)

    def unsaved_stretches(self) -> list[Stretch]:
        """Return the passages that ended since they were last saved, and the one under way."""
        return [*self.stretches, self._stretch] if self._stretch else self.stretches

    def _follow_train(self, row: Measurement) -> None:
        occupied, stretch = row.values.get("occupied"), self._stretch
        if occupied is None or not 0 <= row.start_s <= row.end_s < LATEST_TIME_S:
            return
        residual = row.values.get(self.level.residual) if self.level else None
        if stretch and occupied and stretch.extend(row.start_s, row.end_s, residual):
            return
        if stretch:
            stretch.open = bool(occupied) or not stretch.is_followed_by(row.start_s)
            self.stretches.append(stretch)
        self._stretch = Stretch(row.start_s, row.end_s) if occupied else None
        if self._stretch:
            self._stretch.extend(row.start_s, row.end_s, residual)


def _number(value: object) -> float:
    return value if isinstance(value, int | float) and abs(value) < _LARGEST_FLOAT32 else math.nan
