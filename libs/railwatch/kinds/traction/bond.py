"""What a measured asymmetry of current would mean at the impedance bond, by the circuit model."""

import numpy as np

from railwatch.analysis.summary import Curve, Plot
from railwatch.circuit.bands import MAINS_HZ
from railwatch.circuit.description import VERSION, TrackCircuit
from railwatch.circuit.propagation import at_bond

_DISTANCES_KM = np.arange(1, 11) / 10


def bond_plot(current_percent: float) -> Plot:
    """Return the default circuit's asymmetries, scaled to the highest that was measured."""
    bond = at_bond(TrackCircuit(version=VERSION), MAINS_HZ, _DISTANCES_KM)
    # Both grow in proportion to the asymmetry of the rails' impedance.
    scale = current_percent / bond.current_percent.max()
    return Plot(
        "At a typical section's impedance bond, 50 Hz (calculated, not measured)",
        "From the train to the bond, km",
        "%",
        [
            Curve("Voltage", _DISTANCES_KM, scale * bond.voltage_percent),
            Curve("Current", _DISTANCES_KM, scale * bond.current_percent),
        ],
    )
