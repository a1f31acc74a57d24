"""Finds when each lamp goes on and off, from photodetectors whose levels nobody calibrated.

Lamps differ in brightness and daylight leaks in, so no level means "lit". A lamp is followed by
its edges: a quick rise from its own recent low, or a quick fall from its own recent high.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.analysis.state import State, Stateful, names
from railwatch.arrays import Float64s
from railwatch.dsp import Decimator, decimation_factor
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import LAMPS, Aspect

_LEVEL_RATE_HZ = 400.0
# Averaging over a period of each removes mains hum and the ripple of a lamp on AC.
_MAINS_HZ = (50.0, 60.0)
# An edge is measured against this much of the signal before it and after it.
_CONTEXT_S = 0.6
_NOISE_LAG_S = 0.04
_NOISE_MEMORY = 10
# The least edge: half of the 30 % by which a lit channel exceeds an unlit one, well clear of the
# noise, and more than a trace of the brightest lamp.
_UNLIT_SHARE, _NOISE_FACTOR, _BRIGHTEST_SHARE = 0.15, 12.0, 0.002
# Shares of a lamp's own swing. A hot filament goes only part of the way in 50 ms.
_ON_SHARE, _OFF_SHARE = 0.25, 0.4
# An edge this small beside a simultaneous one is light that leaks from the other lamp.
_LEAK_SHARE = 0.2
# Timing both edges early in their course keeps a filament's lag out of a flash's length.
_TIMING_SHARE = 0.25
_PRESUMED_RATIO = 1.25


class Edge(NamedTuple):
    """A lamp went on or off. The levels are the detector's readings on either side."""

    time_s: float
    lamp: Aspect
    is_on: bool
    lit_level: float
    unlit_level: float


class Photometer(Stateful):
    """Takes the five detectors' samples in ticks of a fixed length."""

    saved = names(
        filters="_filters",
        tape="_tape",
        done="_done",
        noise="_noise",
        brightest="_brightest",
        lamps="_lamps",
    )

    def __init__(self, rate_hz: float) -> None:
        taps = reduce(np.convolve, [_average(rate_hz / mains_hz) for mains_hz in _MAINS_HZ])
        factor = decimation_factor(rate_hz, _LEVEL_RATE_HZ)
        self._filters = [Decimator(rate_hz, factor, taps) for _ in LAMPS]
        self._rate_hz = rate_hz / factor
        self._lag_s = float(np.interp(_TIMING_SHARE, np.cumsum(taps), range(len(taps)))) / rate_hz
        self._context = round(_CONTEXT_S * self._rate_hz)
        self._tape = Tape(np.empty((len(LAMPS), 0)))
        # Indices count levels from the start of the run.
        self._done = self._filters[0].warmup
        self._noise: Float64s = np.empty((0, len(LAMPS)))
        self._brightest = 0.0
        self._lamps = [_LampWatch(self._done) for _ in LAMPS]

    def upgrade(self, state: State) -> State:
        """Release 1 stored the tape's two parts by themselves."""
        return {"tape": {"values": state.get("levels"), "first": state.get("first")}} | state

    @property
    def has_looked(self) -> bool:
        """Whether any of the signal has been searched for edges."""
        return self._done > self._filters[0].warmup

    @property
    def known_s(self) -> float:
        """Every edge before this time has been told."""
        return self._done / self._rate_hz - _CONTEXT_S

    def feed(self, samples: Samples, is_last: bool = False) -> list[Edge]:
        """Return the new edges in order of time."""
        new = [smooth.process(row) for smooth, row in zip(self._filters, samples, strict=True)]
        self._tape.extend(new)
        self._tape.forget_before(max(self._done - self._context, self._filters[0].warmup))
        end = self._tape.end - (0 if is_last else self._context)
        if end <= self._done or self._tape.held < self._context:
            return []
        self._done = end
        return sorted(self._find_edges())

    def readings(self) -> Float64s:
        """Return each detector's recent level."""
        return np.asarray(np.median(self._tape.between(0, self._done), axis=1))

    def standing_out(self) -> Aspect | None:
        """Name the lamp that looks lit beside the others. Only an edge can prove it."""
        levels = self._tape.values[:, : self._context // 4].mean(axis=1)
        second, first = np.sort(levels)[-2:]
        is_clear = first > max(_PRESUMED_RATIO * second, second + self._least_edges().max())
        return LAMPS[int(levels.argmax())] if is_clear else None

    def _least_edges(self) -> Float64s:
        noise: Float64s = _NOISE_FACTOR * np.median(self._noise, axis=0)
        return np.maximum(noise, _BRIGHTEST_SHARE * self._brightest)

    def _find_edges(self) -> list[Edge]:
        levels, first = self._tape.values, self._tape.first
        # Daylight moves all five channels, and a change of aspect only two.
        daylight = np.median(levels - levels[:, :1], axis=0)
        light = levels - daylight
        lag = round(_NOISE_LAG_S * self._rate_hz)
        # For Gaussian noise, the median size of a difference is about one deviation.
        noise = np.median(np.abs(levels[:, lag:] - levels[:, :-lag]), axis=1)
        self._noise = np.vstack((self._noise[1 - _NOISE_MEMORY :], noise))
        self._brightest = max(self._brightest, float(np.median(np.ptp(levels, axis=0))))
        leaks = {
            sign: np.maximum(
                _LEAK_SHARE * _climb(sign * light).max(axis=0), _climb(sign * daylight)
            )
            for sign in (1, -1)
        }
        edges = []
        for index, least in enumerate(self._least_edges()):
            due = self._done - first
            trace = _Trace(light[index], levels[index], first, due, least, leaks)
            for crossing, before, after in self._lamps[index].follow(trace):
                time_s = (first + crossing) / self._rate_hz - self._lag_s
                unlit, lit = sorted(levels[index, [before, after]].tolist())
                is_on = bool(light[index, after] > light[index, before])
                edges.append(Edge(time_s, LAMPS[index], is_on, lit, unlit))
        return edges


class _Trace(NamedTuple):
    """One lamp's light, with the context on either side of the part that is due."""

    light: Float64s
    # As the detector read it, daylight included.
    reading: Float64s
    first: int
    due: int
    least_edge: float
    # For a rise (1) and a fall (-1), how much daylight and the other lamps can account for.
    leaks: dict[int, Float64s]


class _LampWatch(Stateful):
    saved = names(is_lit="_is_lit", since="_since", swing="_swing")

    def __init__(self, since: int) -> None:
        # Unknown until the first edge.
        self._is_lit: bool | None = None
        self._since = since
        self._swing = 0.0

    def follow(self, trace: _Trace) -> list[tuple[float, int, int]]:
        """Return each edge's crossing, and where it starts and ends, as indices into the trace."""
        edges: list[tuple[float, int, int]] = []
        while True:
            start = max(0, self._since - trace.first)
            signs = (1, -1) if self._is_lit is None else (-1 if self._is_lit else 1,)
            due, sign = min((self._trigger(trace, start, sign), sign) for sign in signs)
            if due >= trace.due:
                return edges
            crossing, before, after = _measure(sign * trace.light, start, due)
            swing = abs(float(trace.light[after] - trace.light[before]))
            # A lamp that comes back from a dip rises by only a part of its swing.
            if self._is_lit is None or (sign > 0 and (start == 0 or swing > self._swing)):
                self._swing = swing
            self._is_lit, self._since = sign > 0, trace.first + after
            edges.append((crossing, before, after))

    def _trigger(self, trace: _Trace, start: int, sign: int) -> int:
        light = trace.light[start:]
        least: Float64s | float = _OFF_SHARE * self._swing
        if not self._is_lit:
            unlit = _UNLIT_SHARE * np.abs(np.minimum.accumulate(light))
            least = np.maximum(unlit, trace.leaks[sign][start:])
            least = least.clip(min=max(trace.least_edge, _ON_SHARE * self._swing))
        # Leaks can pass for daylight, and taking that away must not put an edge on a still lamp.
        moved = np.minimum(_climb(sign * light), _climb(sign * trace.reading[start:]))
        passed = np.flatnonzero(moved > least)
        return start + int(passed[0]) if len(passed) else trace.due


def _measure(rising: Float64s, start: int, trigger: int) -> tuple[float, int, int]:
    """Follow a rise from its foot to its top, and find where it passed the timing share."""
    foot = start + int(rising[start:trigger].argmin())
    ahead = rising[trigger:] - rising[foot]
    turned = np.flatnonzero(ahead < (1 - _OFF_SHARE) * np.maximum.accumulate(ahead))
    ahead = ahead[: turned[0]] if len(turned) else ahead
    top = trigger + int(ahead.argmax())
    level = rising[foot] + _TIMING_SHARE * ahead.max()
    below = foot + int(np.flatnonzero(rising[foot:top] <= level)[-1])
    crossing = below + (level - rising[below]) / (rising[below + 1] - rising[below])
    return float(crossing), foot, top


def _climb(values: Float64s) -> Float64s:
    return values - np.minimum.accumulate(values, axis=-1)


def _average(length: float) -> Float64s:
    """Return the taps of a moving average over a length that need not be whole."""
    reach = int(np.ceil(length / 2))
    taps: Float64s = np.clip(length / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)
    return taps / length
