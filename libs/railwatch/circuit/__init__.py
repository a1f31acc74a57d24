"""The circuit model that the analysers, the simulator and `railwatch model` share.

Everything broadcasts over arrays. This namespace holds the core, which needs NumPy alone.
"""

from railwatch.circuit.fourpole import FourPole, line_input_impedance, parallel
from railwatch.circuit.rails import (
    STANDARD_RAILS,
    TEST_SHUNT_OHM,
    Rails,
    break_impedance,
    laplace,
    table_impedance,
)

__all__ = [
    "STANDARD_RAILS",
    "TEST_SHUNT_OHM",
    "FourPole",
    "Rails",
    "break_impedance",
    "laplace",
    "line_input_impedance",
    "parallel",
    "table_impedance",
]
