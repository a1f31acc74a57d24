"""The least interference whose beat with the signal makes a receiver fail.

Two currents a and b at a phase φ add to √(a² + b² + 2ab·cos φ). The phase turns at the offset
between their frequencies, so to pass a level for a time T it must do so within ±π·offset·T of the
worst phase. Currents are RMS, in any one unit.
"""

import math


def beat_level(signal: float, interference: float, phase: float) -> float:
    """Return the sum of two currents at a phase in radians."""
    return math.hypot(signal + interference * math.cos(phase), interference * math.sin(phase))


def interference_to_drop(signal: float, level: float, offset_hz: float, hold_s: float) -> float:
    """Return what keeps the sum under `level` for `hold_s`; infinity if nothing can."""
    if signal <= level:
        return 0.0
    angle = math.pi * abs(offset_hz) * hold_s
    across = signal * math.sin(angle)
    if angle >= math.pi / 2 or across > level:
        return math.inf
    return signal * math.cos(angle) - math.sqrt(level**2 - across**2)


def interference_to_lift(signal: float, level: float, offset_hz: float, hold_s: float) -> float:
    """Return what keeps the sum over `level` for `hold_s`."""
    if signal > level:
        return 0.0
    angle = min(math.pi * abs(offset_hz) * hold_s, math.pi)
    along = math.sqrt(level**2 - (signal * math.sin(angle)) ** 2)
    return max(0.0, along - signal * math.cos(angle))
