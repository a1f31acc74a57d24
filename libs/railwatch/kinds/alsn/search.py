"""Proposes where cycles may start, by correlation with templates that ignore a slow background."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from railwatch.dsp import Correlator
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import PATTERNS, Pattern
from railwatch.kinds.alsn.fitting import FLANK_S, WARM_UP_S, random_noise
from railwatch.kinds.alsn.frontend import RAMP_S

# Every code starts a cycle within this time.
SEARCH_S = 1.9
_TEMPLATE_S = 2 * FLANK_S + max(pattern.edges_s[-1] for pattern in PATTERNS)
_STEP = 2
# Polynomial degrees of background for each second of template: next to none, and a power line's.
_DEGREES_PER_S = (0.0, 5.5)
# A match's energy over the power of the noise, for each second of samples. Noise reaches 0.5.
_MIN_MATCH_S = 0.7
# Smaller changes than this share of the largest carrier are the filters' leakage.
_LEAKAGE = 1e-3
_MIN_WINDOW_S = 0.5


class Proposal(NamedTuple):
    """A first guess at a cycle."""

    start_s: float
    pattern: Pattern


@lru_cache(maxsize=16)
def _templates(rate_hz: float) -> npt.NDArray[np.float32]:
    """Return each pattern less its share in each kind of background, with unit energy."""
    time_s = np.arange(round(_TEMPLATE_S * rate_hz)) / rate_hz - FLANK_S
    templates = np.zeros((len(_DEGREES_PER_S), len(PATTERNS), len(time_s)))
    for bank, degrees_per_s in zip(templates, _DEGREES_PER_S, strict=True):
        for template, pattern in zip(bank, PATTERNS, strict=True):
            span_s = pattern.edges_s[-1] + 2 * FLANK_S
            inside_s = time_s[time_s < span_s - FLANK_S]
            steps = np.clip(np.subtract.outer(inside_s, pattern.edges_s) / RAMP_S, -1, 1)
            keyed = steps[:, ::2].sum(axis=1) - steps[:, 1::2].sum(axis=1)
            degree = max(1, round(degrees_per_s * span_s))
            keyed -= np.polynomial.Legendre.fit(inside_s, keyed, degree)(inside_s)
            template[: len(keyed)] = keyed / np.linalg.norm(keyed)
    return templates.reshape(-1, len(time_s)).astype(np.float32)


class Search:
    """Looks through one stretch at a time, and keeps no state."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        templates = _templates(tape.rate_hz)
        self._coherent = Correlator(templates, complex_input=True, step=_STEP)
        self._envelope = Correlator(templates[: len(PATTERNS)], step=_STEP)
        self._length = templates.shape[1]

    def propose(self, row: int, from_s: float) -> list[Proposal]:
        """Return guesses at cycles that start within SEARCH_S, the earliest first."""
        tape = self._tape
        first = round(tape.index(from_s - FLANK_S))
        count = self._length + round(SEARCH_S * tape.rate_hz)
        start, window = tape.cut(
            max(tape.time_s(first - 0.5), WARM_UP_S), tape.time_s(first + count)
        )
        if window.shape[1] < _MIN_WINDOW_S * tape.rate_hz:
            return []
        values = window[row]
        noise = math.hypot(random_noise(values, tape.rate_hz), _LEAKAGE * np.abs(window).max())
        floor = noise**2 * _MIN_MATCH_S * tape.rate_hz
        # Beyond the recording's ends the signal is held at its nearest value.
        values = values.take(np.arange(first - start, first - start + count), mode="clip")
        coherent = self._matches(self._coherent, values)
        # Limiting the magnitude keeps a brief, strong pulse from outweighing the code.
        magnitudes = np.abs(values)
        limit = np.partition(magnitudes, 4 * count // 5)[4 * count // 5]
        envelope = self._matches(self._envelope, np.minimum(magnitudes, limit))
        return self._best(np.concatenate((envelope, coherent)), floor, tape.time_s(first) + FLANK_S)

    def _matches(
        self, correlator: Correlator, values: npt.NDArray[np.generic]
    ) -> npt.NDArray[np.float32]:
        correlator.reset()
        return np.asarray(np.abs(correlator.process(values)[:, self._length // _STEP :]))

    def _best(
        self, matches: npt.NDArray[np.float32], floor: float, from_s: float
    ) -> list[Proposal]:
        """Return the best match of each code in each bank, without repeats."""
        by_code = matches.reshape(len(matches) // 2, -1)
        strengths: list[float] = by_code.max(axis=1).tolist()
        proposals: list[Proposal] = []
        for group, best in enumerate(by_code.argmax(axis=1).tolist()):
            code, strength = group % 3, strengths[group]
            # Green and yellow are alike enough for the reader to get from one to the other.
            if strength**2 <= floor or (code and strength < strengths[group + 3 - 2 * code]):
                continue
            transmitter, place = divmod(best, matches.shape[1])
            proposal = Proposal(
                from_s + place * _STEP / self._tape.rate_hz, PATTERNS[2 * code + transmitter]
            )
            if not any(_are_alike(proposal, other) for other in proposals):
                proposals.append(proposal)
        return sorted(proposals, key=lambda proposal: proposal.start_s)


def _are_alike(one: Proposal, other: Proposal) -> bool:
    return one.pattern.code == other.pattern.code and abs(one.start_s - other.start_s) < 0.05
