"""How a burst of up and down chirps carries a circuit's number: 8 bits, then their CRC-8."""

from collections.abc import Sequence

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit.chirp import Chirp
from railwatch.errors import InputError

SYMBOL = Chirp(20.0, 3400.0, 0.1)
SYMBOLS = 16
MAX_NUMBER = 255
_POLYNOMIAL = 0x107


def symbols_of(number: int) -> list[bool]:
    """Return whether each chirp sweeps up. Two numbers differ in at least four of them."""
    if not 0 <= number <= MAX_NUMBER:
        raise InputError(f"expected a circuit's number from 0 to {MAX_NUMBER}, but got {number}")
    # Starting from ones keeps a run of like chirps from spelling a number.
    check = number ^ 0xFF
    for _ in range(8):
        check = (check << 1) ^ (_POLYNOMIAL if check & 0x80 else 0)
    return [bit == "1" for bit in f"{number:08b}{check:08b}"]


def number_of(symbols: Sequence[bool]) -> int | None:
    """Return the number that these chirps spell. A wrong chirp is refused, never corrected."""
    number = sum(up << (7 - place) for place, up in enumerate(symbols[:8]))
    return number if symbols_of(number) == list(symbols) else None


def burst(number: int, rate_hz: float) -> Float64s:
    """Return the waveform, with a peak of 1."""
    up = SYMBOL.waveform(rate_hz)
    return np.concatenate([up if is_up else up[::-1] for is_up in symbols_of(number)])
