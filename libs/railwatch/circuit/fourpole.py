"""Two conductors without earth, as chain (ABCD) matrices."""

from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Complex128s
from railwatch.circuit.arrays import Value, as_complex


@dataclass(frozen=True)
class FourPole:
    """U₁ = a·U₂ + b·I₂ and I₁ = c·U₂ + d·I₂, with currents towards the load. Chain with `@`."""

    a: Value
    b: Value
    c: Value
    d: Value

    @staticmethod
    def series(impedance_ohm: Value) -> "FourPole":
        """An impedance in the loop: a resistor, a capacitor or a bypassed break."""
        return FourPole(1, impedance_ohm, 0, 1)

    @staticmethod
    def shunt(impedance_ohm: Value) -> "FourPole":
        """An impedance across the conductors, such as an axle."""
        return FourPole(1, 0, 1 / impedance_ohm, 1)

    @staticmethod
    def transformer(ratio: float) -> "FourPole":
        """An ideal transformer whose input voltage is `ratio` times its output."""
        return FourPole(ratio, 0, 0, 1 / ratio)

    @staticmethod
    def coupled_coils(first_ohm: Value, second_ohm: Value, mutual_ohm: Value) -> "FourPole":
        """A real transformer, from each winding's own impedance and the one that they share."""
        a, d = as_complex(first_ohm / mutual_ohm), as_complex(second_ohm / mutual_ohm)
        return FourPole(a, as_complex(a * second_ohm - mutual_ohm), 1 / mutual_ohm, d)

    @staticmethod
    def line(series_ohm_km: Value, leakage_s_km: Value, length_km: Value) -> "FourPole":
        """A uniform rail or cable line. For rails, the leakage is 1 / ballast."""
        wave_ohm, propagation_per_km = _wave_constants(series_ohm_km, leakage_s_km)
        angle = propagation_per_km * length_km
        cosh, sinh = np.cosh(angle), np.sinh(angle)
        return FourPole(cosh, wave_ohm * sinh, sinh / wave_ohm, cosh)

    def __matmul__(self, other: "FourPole") -> "FourPole":
        return FourPole(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def turned(self) -> "FourPole":
        """Return the same passive circuit with its input and output changed over."""
        return FourPole(self.d, self.b, self.c, self.a)

    def input_impedance(self, load_ohm: Value) -> Complex128s:
        """Return U₁ / I₁."""
        return as_complex((self.a * load_ohm + self.b) / (self.c * load_ohm + self.d))

    def voltage_gain(self, load_ohm: Value) -> Complex128s:
        """Return U₂ / U₁."""
        return as_complex(load_ohm / (self.a * load_ohm + self.b))


def line_input_impedance(
    series_ohm_km: Value, leakage_s_km: Value, length_km: Value, load_ohm: Value | None
) -> Complex128s:
    """Return the impedance looking into a loaded line; a load of None leaves its end open.

    Unlike a chain matrix it cannot overflow, however long the line or large the frequency.
    """
    wave_ohm, propagation_per_km = _wave_constants(series_ohm_km, leakage_s_km)
    reflection = 1 if load_ohm is None else (load_ohm - wave_ohm) / (load_ohm + wave_ohm)
    echo = reflection * np.exp(-2 * propagation_per_km * length_km)
    return as_complex(wave_ohm * (1 + echo) / (1 - echo))


def parallel(first_ohm: Value, second_ohm: Value) -> Complex128s:
    """Return the impedance of two in parallel."""
    return as_complex(first_ohm * second_ohm / (first_ohm + second_ohm))


def _wave_constants(series_ohm_km: Value, leakage_s_km: Value) -> tuple[Complex128s, Complex128s]:
    propagation_per_km = np.sqrt(as_complex(series_ohm_km * leakage_s_km))
    return as_complex(series_ohm_km / propagation_per_km), propagation_per_km
