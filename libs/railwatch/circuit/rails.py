"""The rails' impedance per kilometre, between each other and through the earth."""

from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit.arrays import Value, as_complex
from railwatch.circuit.fourpole import line_input_impedance

TEST_SHUNT_OHM = 0.06

# Commonly quoted loop impedance: hertz, ohms per kilometre, degrees.
RAIL_TABLE = (
    (25.0, 0.5, 52.0),
    (50.0, 0.8, 65.0),
    (75.0, 1.07, 68.0),
    (420.0, 4.9, 79.0),
    (480.0, 5.4, 80.0),
    (580.0, 6.2, 80.0),
    (720.0, 7.4, 80.5),
    (780.0, 7.9, 81.0),
    (5000.0, 49.0, 88.0),
)

RAIL_SPACING_M = 1.6
EARTH_RESISTIVITY_OHM_M = 100.0
_MU_0_H_M = 4e-7 * np.pi


def laplace(frequency_hz: float | Float64s) -> Complex128s:
    """Return s = j·2π·f."""
    return as_complex(2j * np.pi * frequency_hz)


@dataclass(frozen=True)
class Rails:
    """Loop impedance R + k·√s + L·s. It is causal, so it also gives step responses."""

    resistance_ohm_km: float
    skin_ohm_root_s_km: float
    inductance_h_km: float

    def impedance(self, s: Value) -> Complex128s:
        """Return ohms per kilometre at any complex frequency off the negative real axis."""
        s = as_complex(s)
        skin = self.skin_ohm_root_s_km * np.sqrt(s)
        return as_complex(self.resistance_ohm_km + skin + self.inductance_h_km * s)

    def scaled(
        self, resistance: float = 1.0, skin: float = 1.0, inductance: float = 1.0
    ) -> "Rails":
        """Return rails with each term multiplied by its factor."""
        return Rails(
            self.resistance_ohm_km * resistance,
            self.skin_ohm_root_s_km * skin,
            self.inductance_h_km * inductance,
        )


# The least-squares fit to RAIL_TABLE by relative error: within 5.2 % and 2.5° of every row.
STANDARD_RAILS = Rails(0.1163, 0.02007, 1.456e-3)


def table_impedance(frequency_hz: float | Float64s) -> Complex128s:
    """Return the table's ohms per kilometre. Between and beyond its rows it follows the fit."""
    table_hz, magnitude, degrees = np.array(RAIL_TABLE).T
    tabled = magnitude * np.exp(1j * np.radians(degrees))
    corrections = tabled / STANDARD_RAILS.impedance(laplace(table_hz))
    log_hz = np.log(np.maximum(frequency_hz, table_hz[0]))
    correction = np.interp(log_hz, np.log(table_hz), corrections)
    return as_complex(correction * STANDARD_RAILS.impedance(laplace(frequency_hz)))


def earth_return_impedance(s: Value, spacing_m: float = RAIL_SPACING_M) -> Complex128s:
    """Return the mutual ohms per kilometre of two conductors that both return through the earth.

    The earth acts as a perfect conductor at the complex depth √(ρ / (μ₀·s)).
    """
    depth_m = np.sqrt(EARTH_RESISTIVITY_OHM_M / (_MU_0_H_M * as_complex(s)))
    henry_km = 1e3 * _MU_0_H_M / (4 * np.pi) * np.log(1 + (2 * depth_m / spacing_m) ** 2)
    return as_complex(s * henry_km)


def break_impedance(
    s: Value,
    series_ohm_km: Value,
    ballast_ohm_km: Value,
    before_km: Value,
    after_km: Value,
    earth_share: float = 1.0,
) -> Complex128s:
    """Return what a break in one rail puts in the loop, when current gets round it by the earth.

    `earth_share` (above 0, up to 1) is the part of the ballast's conductance that runs through
    the earth and not along the sleepers. The section's ends are not earthed.
    """
    # The broken rail carries nothing, so the loop current drives twice itself into the line that
    # both rails together form with the earth, and the gap holds twice that line's voltage.
    common_ohm_km = series_ohm_km / 4 + earth_return_impedance(s)
    common_s_km = 4 * earth_share / ballast_ohm_km
    before_ohm = line_input_impedance(common_ohm_km, common_s_km, before_km, None)
    after_ohm = line_input_impedance(common_ohm_km, common_s_km, after_km, None)
    return as_complex(4 * (before_ohm + after_ohm))
