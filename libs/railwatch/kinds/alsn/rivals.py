"""Checks that a yellow or green cycle is not a neighbour's, nor made of two transmitters' pulses.

The decoder reads one code, and takes all else for interference, even a stronger code. Here the
seconds around a cycle are explained afresh as two running transmitters, with neither favoured.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Complex64s, Complex128s, Float64s
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import CARRIERS_HZ, PERMISSIVENESS
from railwatch.kinds.alsn.cycles import Reading
from railwatch.kinds.alsn.fitting import WARM_UP_S, random_noise
from railwatch.kinds.alsn.keying import BELL_WIDTHS_S, Keying, every_keying
from railwatch.kinds.alsn.leaks import Leak, median_turn

# Before and after a cycle's start: all that the tape is sure to hold, then either side of it, in
# case one of the codes begins, changes or ends meanwhile.
_SPANS_S = ((2.0, 3.4), (0.3, 3.4), (2.0, 1.6))
_SHORTEST_S = 2.4
_STEP = 2
_SPEEDS = (0.98, 1.0, 1.02)
# Two supplies may differ by this much.
_OFFSETS_HZ = np.linspace(-0.45, 0.45, 13)
# From this share of the stronger code on, either of two may be the circuit's own.
_AS_STRONG = 0.85
# The variance of the sparsest code, red-yellow, over its pulses' power.
_LEAST_VARIANCE = 0.15
# The share of the rest that one more code may leave unexplained: at a first try, and in the end.
_LIKELY, _SURE = 0.7, 0.3
# A code that fades to less than this within the window is one side of a change of code.
_LEAST_EVENNESS = 0.5
_MOST_OVER_PEAK = 1.5
# A polynomial of this degree follows a power line's swell, but not a code's edges.
_SWELL_DEGREE = 10


class _Source(NamedTuple):
    keying: Keying
    envelope: Float64s
    # An index into _OFFSETS_HZ.
    offset: int

    @property
    def rank(self) -> int:
        return PERMISSIVENESS[self.keying.pattern.code]


class _Blend(NamedTuple):
    """Some transmitters fitted together: each one's peak level and waveform, and what they miss."""

    sources: Sequence[_Source]
    levels: list[float]
    parts: list[Complex128s]
    are_even: list[bool]
    rest: Complex128s
    misfit: float

    def undercuts(self, rank: int, least: float) -> bool:
        """Tell whether a code under this rank runs throughout, at this level or more."""
        return any(
            source.rank < rank and level > least and is_even
            for source, level, is_even in zip(self.sources, self.levels, self.are_even, strict=True)
        )


def find_rival(
    tape: Tape, carriers_hz: tuple[float, ...], reading: Reading, until_s: float
) -> Leak | None:
    """Return the weaker of two codes, if the circuit's own may be less permissive than was read.

    It looks at no sample after `until_s`.
    """
    rank = PERMISSIVENESS[reading.code]
    is_alone = reading.exact and reading.background < 0.1 * reading.level
    if not rank or (is_alone and len(carriers_hz) == 1):
        return None
    least, start_s = _AS_STRONG * reading.level, reading.start_s
    peaks = np.abs(tape.cut(start_s, reading.edges_s[-1])[1]).max(axis=1, initial=0).tolist()
    for row, carrier_hz in enumerate(carriers_hz):
        is_own = carrier_hz == reading.carrier_hz
        if is_alone if is_own else peaks[row] < least:
            continue
        for before_s, after_s in _SPANS_S:
            from_s, to_s = max(start_s - before_s, WARM_UP_S), min(start_s + after_s, until_s)
            baseband = tape.cut(from_s, to_s)[1][row]
            if len(baseband) < _SHORTEST_S * tape.rate_hz:
                continue
            window = _Window(baseband, tape.rate_hz, carrier_hz)
            if leak := window.beside(rank) if is_own else window.alone(rank, least):
                return leak
            if not window.is_crowded:
                break
    return None


class _Window:
    """Some seconds of one carrier's baseband."""

    def __init__(self, baseband: Complex64s, rate_hz: float, carrier_hz: float) -> None:
        self._carrier_hz = carrier_hz
        self._noise = random_noise(baseband, rate_hz) ** 2
        values, rate_hz = baseband[::_STEP].astype(complex), rate_hz / _STEP
        self._time_s = time_s = np.arange(len(values)) / rate_hz
        self._since = np.linspace(-1, 1, len(values))
        # Two codes in opposite phase leave no line at their carrier to find it by.
        sizes = np.abs(values)
        turn = median_turn(values, sizes > sizes.mean())
        self._values = values * np.exp(-1j * turn * np.arange(len(values)))
        self._turns = np.exp(2j * np.pi * np.outer(time_s, _OFFSETS_HZ))
        count = math.ceil(sum(_SPANS_S[0]) * rate_hz) + 1
        self._keyings, bank = every_keying(rate_hz, count, _SPEEDS)
        self._bank = bank = bank[:, : len(values)]
        self._spreads = np.einsum("ij,ij->i", bank, bank) - bank.sum(axis=1) ** 2 / len(values)
        self._steady = self._fit([])
        # There are signs of a second code, though they may not be enough.
        self.is_crowded = False

    def alone(self, rank: int, least: float) -> Leak | None:
        """Return the one code that is here, if it has this level and is less permissive."""
        if self._steady.misfit < _LEAST_VARIANCE * least**2:
            return None
        one = self._fit([self._best(self._steady.rest)])
        self.is_crowded = one.misfit < _LIKELY * self._steady.misfit
        if not one.undercuts(rank, least):
            return None
        return self._leak(one, 0) if self._is_real(one, self._steady) else None

    def beside(self, rank: int) -> Leak | None:
        """Return the weaker of two codes that are here, if the own one may be under this rank."""
        matches = self._matches(self._steady.rest)
        one = self._fit([self._source(int(matches.argmax()))])
        is_bare = one.misfit - self._noise < _LEAST_VARIANCE * (one.levels[0] / 2) ** 2
        if is_bare and one.sources[0].rank >= rank:
            return None
        # The code that fits best alone may be neither of the two, so each code has a try.
        firsts: dict[str, int] = {}
        for row in matches.max(axis=1).argsort()[::-1][: len(matches) // 4].tolist():
            firsts.setdefault(self._keyings[row].pattern.code, row)
        pairs = [
            self._pair(self._source(row * len(_OFFSETS_HZ) + int(matches[row].argmax())))
            for row in firsts.values()
        ]
        two = min(pairs, key=lambda pair: pair.misfit)
        if two.misfit > _LIKELY * one.misfit:
            return None
        self.is_crowded, two = True, self._improve(two)
        if not two.undercuts(rank, _AS_STRONG * max(two.levels)) or not self._is_real(two, one):
            return None
        return self._leak(two, int(np.argmin(two.levels)))

    def _pair(self, first: _Source) -> _Blend:
        return self._improve(self._fit([first, self._best(self._fit([first]).rest)]))

    def _improve(self, two: _Blend) -> _Blend:
        """Choose the first code again, now that the second is out of its way, and swap them."""
        return self._fit([two.sources[1], self._best(two.rest + two.parts[0])])

    def _is_real(self, more: _Blend, fewer: _Blend) -> bool:
        """Tell whether one more code explains most of the rest, and nothing else does so better."""
        if more.misfit - self._noise > _SURE * (fewer.misfit - self._noise):
            return False
        if more.misfit > _LIKELY * fewer.misfit:
            return False
        # Two like codes that cancel can be bent to any shape.
        if max(more.levels) > _MOST_OVER_PEAK * np.abs(self._values).max():
            return False
        if self._fit(fewer.sources, _SWELL_DEGREE).misfit < more.misfit:
            return False
        for index, source in enumerate(more.sources):
            if self._carrier_hz == min(CARRIERS_HZ) and not source.rank:
                for width_s in BELL_WIDTHS_S:
                    sources = list(more.sources)
                    bells = source.keying.bells(self._time_s, width_s)
                    sources[index] = source._replace(envelope=bells)
                    if self._fit(sources).misfit < more.misfit:
                        return False
        return True

    def _leak(self, blend: _Blend, index: int) -> Leak:
        pattern = blend.sources[index].keying.pattern
        return Leak(pattern, self._carrier_hz, blend.levels[index] / math.sqrt(2))

    def _matches(self, values: Complex128s) -> Float64s:
        """Return the energy that each keying explains at each offset of the carrier."""
        turned = values[:, np.newaxis] * self._turns.conj()
        turned = (turned - turned.mean(axis=0)).astype(np.complex64)
        products = np.square(self._bank @ turned.view("f4"))
        return np.asarray((products[:, ::2] + products[:, 1::2]) / self._spreads[:, np.newaxis])

    def _source(self, match: int) -> _Source:
        row, offset = divmod(match, len(_OFFSETS_HZ))
        return _Source(self._keyings[row], self._bank[row].astype(float), offset)

    def _best(self, values: Complex128s) -> _Source:
        return self._source(int(self._matches(values).argmax()))

    def _fit(self, sources: Sequence[_Source], degree: int = 1) -> _Blend:
        """Fit them with a slow background, and let each one's start, speed and frequency give."""
        terms = list(np.polynomial.legendre.legvander(self._since, degree).T.astype(complex))
        for source in sources:
            turn = self._turns[:, source.offset]
            for shape in (source.envelope * turn, np.gradient(source.envelope) * turn):
                terms += [shape, shape * self._since]
        basis = np.array(terms)
        normal = basis.conj() @ basis.T + 1e-6 * np.eye(len(terms))
        shares = np.linalg.solve(normal, basis.conj() @ self._values)
        rest = self._values - shares @ basis
        levels, parts, are_even = [], [], []
        for first in range(degree + 1, len(terms), 4):
            sizes = np.abs(shares[first] + shares[first + 1] * self._since)
            levels.append(float(sizes.mean()))
            parts.append(np.asarray(shares[first : first + 4] @ basis[first : first + 4], complex))
            are_even.append(bool(sizes.min() > _LEAST_EVENNESS * sizes.max()))
        return _Blend(sources, levels, parts, are_even, rest, np.vdot(rest, rest).real / len(rest))
