"""The matrices of a track circuit's elements, at one complex frequency `s`."""

import math

import numpy as np

from railwatch.arrays import Complex128s
from railwatch.circuit import sixpole
from railwatch.circuit.arrays import Value, as_complex
from railwatch.circuit.description import End, Filter, RailLine
from railwatch.circuit.fourpole import FourPole
from railwatch.circuit.rails import earth_return_impedance, table_impedance

_WIRING_OHM = 0.01
_CORE_SPACING_M = 0.002
# Of a pair's working capacitance, the part that goes by way of the earthed cores around it.
_CABLE_EARTH_SHARE = 0.5
_CABLE_LOSS_ANGLE = 1e-3


def track_filter(part: Filter, carrier_hz: float, s: complex) -> FourPole:
    """The series-resonant filter behind the generator."""
    henry = part.inductance_mh / 1e3
    tuned_f = 1 / ((2 * math.pi * carrier_hz) ** 2 * henry)
    farad = tuned_f if part.capacitance_uf is None else part.capacitance_uf / 1e6
    coil_ohm = s * henry
    coils = FourPole.coupled_coils(
        coil_ohm, coil_ohm / part.ratio**2 + _WIRING_OHM, part.coupling * coil_ohm / part.ratio
    )
    return FourPole.series(part.resistance_ohm + 1 / (s * farad)) @ coils


def cable_box(end: End, s: complex) -> FourPole:
    """The matching transformer and its protective resistor, from the cable to the rails."""
    magnetising = FourPole.shunt(s * end.box_inductance_mh / 1e3)
    return magnetising @ FourPole.transformer(end.box_ratio) @ FourPole.series(end.box_resistor_ohm)


def coupling(end: End, s: complex) -> Complex128s:
    """The ALS capacitor and the cable resistor, both in the first conductor."""
    return sixpole.series(end.cable_resistor_ohm + 1e6 / (s * end.als_capacitance_uf), _WIRING_OHM)


def cable(end: End, s: complex) -> Complex128s:
    """One pair of a signalling cable."""
    loop_ohm_km = end.cable_ohm_km + s * end.cable_mh_km / 1e3
    working_s_km = (s + abs(s) * _CABLE_LOSS_ANGLE) * end.cable_nf_km / 1e9
    series = _series_matrix(loop_ohm_km, earth_return_impedance(s, _CORE_SPACING_M), 0.0)
    return sixpole.line(
        series, _leakage_matrix(working_s_km, _CABLE_EARTH_SHARE, 0.0), end.cable_km
    )


def bond(end: End, s: complex) -> Complex128s | None:
    """The impedance bond, where the end has one."""
    if end.bond_inductance_mh is None:
        return None
    return sixpole.centre_tapped(s * end.bond_inductance_mh / 1e3, end.bond_resistance_ohm)


def rail_constants(
    rails: RailLine, s: complex, ballast_ohm_km: Value
) -> tuple[Complex128s, Complex128s]:
    """Return the two rails' series and leakage matrices per kilometre."""
    loop_ohm_km = rails.impedance_factor * table_impedance(s.imag / (2 * math.pi))
    return (
        _series_matrix(loop_ohm_km, earth_return_impedance(s), rails.impedance_asymmetry_percent),
        _leakage_matrix(1 / ballast_ohm_km, rails.earth_share, rails.leakage_asymmetry_percent),
    )


def joined_rails(
    rails: RailLine, s: complex, ballast_ohm_km: Value
) -> tuple[Complex128s, Complex128s]:
    """Return the ohms and siemens per kilometre of two equal rails as one conductor over earth."""
    series, leakage = rail_constants(rails, s, ballast_ohm_km)
    return as_complex(series.mean(axis=(-2, -1))), as_complex(leakage.sum(axis=(-2, -1)))


def onward_track_ohm(rails: RailLine, s: complex, ballast_ohm_km: Value) -> Complex128s:
    """Return the impedance to earth of a track that goes on without end."""
    series_ohm_km, leakage_s_km = joined_rails(rails, s, ballast_ohm_km)
    return as_complex(np.sqrt(series_ohm_km / leakage_s_km))


def _series_matrix(
    loop_ohm_km: Value, mutual_ohm_km: Value, asymmetry_percent: float
) -> Complex128s:
    first, second = (loop_ohm_km / 2 * (1 + sign * asymmetry_percent / 100) for sign in (1, -1))
    return sixpole.matrix(
        [[first + mutual_ohm_km, mutual_ohm_km], [mutual_ohm_km, second + mutual_ohm_km]]
    )


def _leakage_matrix(loop_s_km: Value, earth_share: float, asymmetry_percent: float) -> Complex128s:
    direct = (1 - earth_share) * loop_s_km
    # The loop sees the two paths to earth in series, hence twice the share in each.
    earthed = 2 * earth_share * loop_s_km
    first, second = (earthed * (1 + sign * asymmetry_percent / 100) for sign in (1, -1))
    return sixpole.matrix([[first + direct, -direct], [-direct, second + direct]])
