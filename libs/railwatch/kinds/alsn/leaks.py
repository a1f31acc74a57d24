"""Finds a second transmitter's code in some seconds of one carrier's baseband.

Each pulse of the circuit's own code may have any level and phase, and its edges are left out. What
remains is held against every code, at every start and speed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railwatch.analysis.results import Finding, Severity
from railwatch.arrays import Complex64s, Complex128s, Float64s, Mask
from railwatch.dsp.tones import peak_hz
from railwatch.kinds.alsn.codes import CARRIERS_HZ, TRANSMITTER_NAMES, Pattern
from railwatch.kinds.alsn.keying import BELL_WIDTHS_S, every_keying
from railwatch.wording import Text
from railwatch_kernels.alsn_samples import quiet_peak

WINDOW_S = 7.0
# Below this share of the code, a leak is not reported.
LEAST_SHARE = 0.15
_SPEEDS = (0.955, 0.97, 0.985, 1.0, 1.015, 1.03, 1.045)
_STEP = 2
_EDGE_S = 0.05
_LEAST_QUIET_S = 0.8
# The share of what remains that a code must explain, before and after its timing is refined.
_LIKELY, _SURE = 0.5, 0.7
# Enough of its edges must show, or a few stray pulses could pass for it.
_LEAST_EVIDENCE_S = 0.3
_ECHO_DELAYS_S, _ECHO_SHARE = np.array([[-0.06], [0.0], [0.06], [0.12]]), 0.87
_LEAST_EVENNESS = 0.4
_MESSAGE = Text(
    "Another transmitter's code ({transmitter}, {carrier:g} Hz) leaks in at {level:.3g} {unit}."
)


class Leak(NamedTuple):
    """Another transmitter's code. The level is the RMS inside its pulses."""

    pattern: Pattern
    carrier_hz: float
    level: float

    def finding(
        self, span_s: tuple[float, float], limit: float, unit: str, severity: Severity = "warning"
    ) -> Finding:
        """Describe it."""
        transmitter, level = self.pattern.transmitter, round(self.level, 4)
        message = _MESSAGE.format(
            transmitter=TRANSMITTER_NAMES[transmitter],
            carrier=self.carrier_hz,
            level=level,
            unit=unit,
        )
        details = {
            "code": self.pattern.code,
            "transmitter": transmitter,
            "carrier_hz": self.carrier_hz,
            f"level_{unit.lower()}": level,
        }
        return Finding(
            "foreign_code", severity, *span_s, message, None, level, round(limit, 4), unit, details
        )


def find_leak(
    baseband: Complex64s, rate_hz: float, own_s: Sequence[float], carrier_hz: float, least: float
) -> Leak | None:
    """Return a code of at least this RMS. `own_s` are the own code's edges, from sample zero."""
    rate_hz /= _STEP
    count = round(WINDOW_S * rate_hz)
    thinned = baseband[::_STEP][:count]
    quiet_count, peak = quiet_peak(thinned, rate_hz, own_s, _EDGE_S)
    if quiet_count < _LEAST_QUIET_S * rate_hz or peak < least:
        return None
    values = thinned.astype(complex)
    time_s = np.arange(len(values)) / rate_hz
    before, after = np.array(own_s).searchsorted([time_s - _EDGE_S, time_s + _EDGE_S])
    kept = before == after
    quiet = kept & (before % 2 == 0)
    pulses = np.equal.outer(before, np.unique(before[kept & ~quiet])) & kept[:, np.newaxis]
    own_turning = np.exp(1j * median_turn(values, kept & ~quiet) * np.arange(len(values)))
    # In the leak's own frame it is real, and so is any hum from the same supply.
    back = np.exp(-2j * np.pi * peak_hz(values * quiet, rate_hz, 4096) * time_s)
    known = np.column_stack((pulses * (own_turning * back)[:, np.newaxis], kept, kept * time_s))
    basis = np.linalg.qr(known)[0]
    rest = _without(basis, values * back * kept)
    energy = np.vdot(rest, rest).real
    if energy < least**2 * _LEAST_EVIDENCE_S * rate_hz:
        return None
    keyings, bank = every_keying(rate_hz, count, _SPEEDS)
    bank = bank[:, : len(values)]
    products = np.square(bank @ np.column_stack((rest, basis)).astype(np.complex64).view("f4"))
    shown = np.square(bank) @ kept.astype(np.float32) - products[:, 2:].sum(axis=1)
    explained = products[:, :2].sum(axis=1) / np.maximum(shown, _LEAST_EVIDENCE_S * rate_hz)
    keying = keyings[int(explained.argmax())]
    if explained.max() < _LIKELY * energy:
        return None

    def refine(envelope: Float64s) -> tuple[float, float]:
        """Let its start, speed and frequency give a little; return the misfit and the RMS."""
        slope, since_s = np.gradient(envelope), time_s - time_s.mean()
        terms = np.column_stack((envelope, envelope * since_s, slope, slope * since_s))
        terms = _without(basis, terms * kept[:, np.newaxis])
        shares = np.linalg.lstsq(terms, rest)[0]
        return float(np.linalg.norm(rest - terms @ shares)) ** 2, math.sqrt(abs(shares[0]) ** 2 / 2)

    misfit, level = refine(envelope := keying.envelope(time_s))
    if misfit > (1 - _SURE) * energy or level < least or _is_echo(envelope, time_s, own_s):
        return None
    if not _is_throughout(_without(basis, envelope * kept), rest):
        return None
    may_be_joints = keying.pattern.code == "red_yellow" and carrier_hz == min(CARRIERS_HZ)
    if may_be_joints and any(refine(keying.bells(time_s, s))[0] < misfit for s in BELL_WIDTHS_S):
        return None
    return Leak(keying.pattern, carrier_hz, level)


def median_turn(values: Complex128s, inside: Mask) -> float:
    """Return the phase that a sample gains within pulses. The median ignores a leak's edges."""
    steps = np.angle(values[1:] * values[:-1].conj())[inside[1:] & inside[:-1]]
    return float(np.median(steps)) if len(steps) else 0.0


def _is_throughout(template: Complex128s, rest: Complex128s) -> bool:
    """Tell whether each third holds about as much of the code, as one stray cycle would not."""
    thirds = zip(np.array_split(template, 3), np.array_split(rest, 3), strict=True)
    sizes = [
        abs(np.vdot(part, found)) / (np.vdot(part, part).real + 1e-9) for part, found in thirds
    ]
    return bool(min(sizes) > _LEAST_EVENNESS * max(sizes))


def _is_echo(envelope: Float64s, time_s: Float64s, own_s: Sequence[float]) -> bool:
    """Tell whether these are the own code's pulses again, as a filter's ringing draws them out."""
    is_on = np.searchsorted(own_s, time_s - _ECHO_DELAYS_S) % 2 == 1
    return bool((is_on == (envelope > 0.5)).mean(axis=1).max() > _ECHO_SHARE)


def _without(basis: Complex128s, values: Complex128s | Float64s) -> Complex128s:
    return np.asarray(values - basis @ (basis.conj().T @ values))
