"""Cuts a stream of numbered bursts into shots, and reads whose each burst is."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.state import State, Stateful, names
from railwatch.circuit.numbering import SYMBOL, SYMBOLS, number_of
from railwatch.dsp.buffers import Tape
from railwatch.errors import InputError
from railwatch.kinds.shots.finder import Burst, Shot
from railwatch.kinds.shots.probe.symbols import Symbol, find_symbols, without_neighbour

_HOP_S = 1.0
# Around a burst, for the line's response to die away.
_MARGIN_S = 0.1
# How far a chirp's peak may lie from its place, by dispersion and the generator's clock.
_SLIP_S = 0.004
# The line lies within 90° of a resistance. Seen from a neighbour, the generator lies at 180°.
_OUTWARD = math.radians(135)
# Fewer outward chirps than this in a shot are taken for noise.
_LEAST_FOREIGN = 3
_MIN_RATE_HZ = SYMBOL.high_hz / 0.45


class BurstFinder(Stateful):
    """A shot is a burst from this end's generator, with other circuits' chirps taken out."""

    saved = names(
        tape="_tape", symbols="_symbols", heard="_heard", seen="_seen", last_shot="_last_shot"
    )

    def __init__(self, signal: Signal, max_interval_s: float) -> None:
        if signal.rate_hz < _MIN_RATE_HZ:
            raise InputError(
                f"numbered chirps need a rate of {math.ceil(_MIN_RATE_HZ)} Hz or more, "
                f"but got {signal.rate_hz:g} Hz"
            )
        self._rate_hz = signal.rate_hz
        self._tape = Tape(np.zeros((signal.inputs, 0), dtype=np.float32), signal.rate_hz)
        self._hop, self._margin = (round(s * signal.rate_hz) for s in (_HOP_S, _MARGIN_S))
        self._length = round(SYMBOL.sweep_s * signal.rate_hz)
        self._patience = max_interval_s * signal.rate_hz
        # The chirps that no burst has claimed, and those of other circuits.
        self._symbols: list[Symbol] = []
        # The neighbours' bursts since the last shot: the strongest of each number.
        self._heard: list[Burst] = []
        # Chirps that start before `_seen` have been looked for.
        self._seen = self._last_shot = 0

    def restore(self, state: State) -> None:
        """Continue from a snapshot."""
        super().restore(state)
        self._symbols = [Symbol(*symbol) for symbol in self._symbols]
        self._heard = [Burst(*heard) for heard in self._heard]

    def feed(self, samples: Samples) -> list[Shot]:
        """Return the shots that these samples complete."""
        self._tape.extend(samples)
        shots = []
        while self._seen + self._hop + self._length + self._margin <= self._tape.end:
            shots += self._scan(self._seen + self._hop)
            if self._seen - self._last_shot > self._patience:
                shots.append(self._shot(self._last_shot, self._seen, samples[:, :0], None))
        oldest = self._seen - (SYMBOLS + 2) * self._length - self._margin
        self._tape.forget_before(oldest)
        return shots

    def finish(self) -> list[Shot]:
        """Return the shots that are left, and start again from time zero."""
        shots = self._scan(self._tape.end) if self._tape.end > self._seen else []
        if self._heard:
            shots.append(self._shot(self._last_shot, self._seen, self._tape.values[:, :0], None))
        self._tape.reset()
        self._symbols, self._seen, self._last_shot = [], 0, 0
        return shots

    def _scan(self, until: int) -> list[Shot]:
        since, self._seen = self._seen, until
        first = max(0, since - self._length)
        stretch = self._tape.between(first, until + self._length + self._margin)
        slip = round(_SLIP_S * self._rate_hz)
        kept = [s for s in self._symbols if s.start > since - (SYMBOLS + 2) * self._length]
        found = [s._replace(start=first + s.start) for s in find_symbols(stretch, self._rate_hz)]
        # Two scans may place a chirp on either side of the border between them.
        new = [
            symbol
            for symbol in sorted(found, key=lambda symbol: symbol.start)
            if since - slip <= symbol.start < until
            and not any(s.is_up == symbol.is_up and symbol.start - s.start <= slip for s in kept)
        ]
        self._symbols = kept + new
        shots = []
        for last in new:
            chain = self._chain(last, slip)
            if (number := number_of([symbol.is_up for symbol in chain])) is not None:
                shots += self._take(chain, number)
        return shots

    def _chain(self, last: Symbol, slip: int) -> list[Symbol]:
        """Return the chirps from the same side that lead up to this one without a pause."""
        chain = [last]
        side = [s for s in self._symbols if _is_outward([s]) == _is_outward([last])]
        while len(chain) < SYMBOLS:
            start = chain[0].start - self._length
            before = [symbol for symbol in side if abs(symbol.start - start) <= slip]
            if not before:
                break
            chain.insert(0, max(before, key=lambda symbol: abs(symbol.power)))
        return chain

    def _take(self, chain: list[Symbol], number: int) -> list[Shot]:
        if _is_outward(chain):
            burst = Burst(number, _volts(chain))
            same = [heard for heard in self._heard if heard.number == number]
            self._heard = [heard for heard in self._heard if heard not in same]
            self._heard.append(max([burst, *same], key=lambda heard: heard.volts))
            return []
        start = max(0, chain[0].start - self._margin)
        stop = min(chain[-1].start + self._length + self._margin, self._tape.end)
        self._symbols = [symbol for symbol in self._symbols if symbol not in chain]
        foreign = [
            symbol
            for symbol in self._symbols
            if start - self._length < symbol.start < stop and _is_outward([symbol])
        ]
        samples = self._tape.between(start, stop)
        if len(foreign) >= _LEAST_FOREIGN:
            own, other = (
                [s._replace(start=s.start - start) for s in side] for side in (chain, foreign)
            )
            samples = without_neighbour(samples, self._rate_hz, own, other)
            self._heard = self._heard or [Burst(None, _volts(foreign))]
        return [self._shot(start, stop, samples, number)]

    def _shot(self, start: int, stop: int, samples: Samples, number: int | None) -> Shot:
        heard, self._heard, self._last_shot = self._heard, [], stop
        return Shot(start / self._rate_hz, stop / self._rate_hz, samples, number, tuple(heard))


def _is_outward(symbols: Sequence[Symbol]) -> bool:
    """Whether power flows out of the track, as it does from another circuit's generator."""
    return abs(cmath.phase(sum(symbol.power for symbol in symbols))) > _OUTWARD


def _volts(symbols: Sequence[Symbol]) -> float:
    return float(np.median([symbol.volts for symbol in symbols]))
