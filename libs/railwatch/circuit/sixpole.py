"""Conductors with earth, as admittance matrices: terminal currents from voltages to earth.

Two conductors make a six-pole, whose 4×4 matrix lists the input's terminals and then the
output's. Admittances are used because a transformer that isolates, or a broken rail, has no
chain matrix. Leading axes broadcast.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Complex128s
from railwatch.circuit.arrays import Value, as_complex
from railwatch.circuit.fourpole import FourPole

_ACROSS = np.array([[1, -1], [-1, 1]])


def matrix(rows: Sequence[Sequence[npt.ArrayLike]]) -> Complex128s:
    """Stack entries that broadcast into matrices on the last two axes."""
    entries = np.broadcast_arrays(*(as_complex(entry) for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


def series(first_ohm: Value, second_ohm: Value) -> Complex128s:
    """An impedance in each of two conductors."""
    return as_complex(np.kron(_ACROSS, matrix([[1 / first_ohm, 0], [0, 1 / second_ohm]])))


def isolating(circuit: FourPole) -> Complex128s:
    """A passive four-pole with a transformer in it, so that no current passes along to earth."""
    ports = matrix([[circuit.d, -1], [-1, circuit.a]]) / as_complex(circuit.b)[..., None, None]
    return as_complex(np.kron(ports, _ACROSS))


def line(series_ohm_km: Complex128s, leakage_s_km: Complex128s, length_km: Value) -> Complex128s:
    """A uniform line of any number of conductors, solved exactly, mode by mode."""
    squares, modes = np.linalg.eig(series_ohm_km @ leakage_s_km)
    propagation_per_km = np.sqrt(squares)
    angle = propagation_per_km * as_complex(length_km)[..., None]
    # In decaying exponentials, which cannot overflow on a long line.
    scale = -propagation_per_km / np.expm1(-2 * angle)
    to_currents, from_voltages = np.linalg.solve(series_ohm_km, modes), np.linalg.inv(modes)
    own, across = (
        to_currents @ (per_mode[..., None] * from_voltages)
        for per_mode in (scale * (1 + np.exp(-2 * angle)), -2 * scale * np.exp(-angle))
    )
    return as_complex(np.block([[own, across], [across, own]]))


def centre_tapped(whole_ohm: Value, resistance_ohm: Value) -> Complex128s:
    """An impedance bond; its terminals are the two rails and the centre tap.

    Equal currents in the halves cancel each other's flux, and meet only the winding's resistance.
    """
    across = as_complex(1 / (whole_ohm + resistance_ohm))[..., None, None]
    along = as_complex(1 / resistance_ohm)[..., None, None]
    opposed, together = np.array([1, -1, 0]), np.array([1, 1, -2])
    return as_complex(across * np.outer(opposed, opposed) + along * np.outer(together, together))
