"""`railwatch model asymmetry`."""

import click
import numpy as np

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.propagation import at_bond
from railwatch_services.cli.model.common import (
    PAPER,
    Number,
    answered,
    circuit_fact,
    figure,
    with_circuit,
)

# Further on, the rails' voltage to earth passes through zero, and a ratio to it means nothing.
_DISTANCES_KM = np.arange(1, 21) / 20
_PAPER_PERCENT, _PAPER_KM = 6.0, (0.5, 0.85)
_TABULATED = np.isin(_DISTANCES_KM, (0.1, 0.25, 0.5, 0.6, 0.7, 0.85, 1.0))


@click.command("asymmetry", short_help="Voltage asymmetry at the impedance bond.")
@answered
@with_circuit
@click.option("--frequency-hz", type=Number(10, 20_000), default=50.0, help="Of the current.")
@click.option("--current-a", type=Number(0.01, 1e4), default=300.0, help="The train's current.")
def command(circuit: TrackCircuit, frequency_hz: float, current_a: float) -> Summary:
    """The asymmetry at the receiver's impedance bond, against an approaching train's distance."""
    found = at_bond(circuit, frequency_hz, _DISTANCES_KM)
    voltage, current = found.voltage_percent, found.current_percent
    across_v = current_a * found.across_ohm
    near = (_PAPER_KM[0] <= _DISTANCES_KM) & (_PAPER_KM[1] >= _DISTANCES_KM)
    papers = f"{_PAPER_KM[0]:g} to {_PAPER_KM[1]:g} km"
    rows = np.array([_DISTANCES_KM, voltage, across_v, current]).T[_TABULATED]
    curves = [Curve("Voltage", _DISTANCES_KM, voltage), Curve("Current", _DISTANCES_KM, current)]
    x_label = "From the train to the bond, km"
    return Summary(
        headline=(
            f"The voltage asymmetry reaches {voltage.max():.1f} % with the train "
            f"{_DISTANCES_KM[voltage.argmax()]:g} km from the bond, and {voltage[near].max():.1f} "
            f"% at {papers}, where {PAPER} finds that it can pass {_PAPER_PERCENT:g} %."
        ),
        fields={
            "frequency_hz": frequency_hz,
            "current_a": current_a,
            "distance_km": _DISTANCES_KM,
            "voltage_asymmetry_percent": voltage,
            "current_asymmetry_percent": current,
            "bond_v": across_v,
        },
        facts=[
            circuit_fact(circuit),
            ("Train", f"{current_a:g} A at {frequency_hz:g} Hz"),
            ("Asymmetry of impedance", f"{circuit.rails.impedance_asymmetry_percent:g} %"),
            ("Voltage asymmetry", "|U₁ − U₂| / |U₁ + U₂| of the rails' voltages to earth"),
        ],
        tables=[
            Table(
                "At the worst ballast",
                ("Distance, km", "Of voltage, %", "Across the bond, V", "Of current, %"),
                [[*map(figure, row)] for row in rows.tolist()],
            )
        ],
        plots=[
            Plot("Asymmetry at the bond", x_label, "%", curves, [("The paper's", _PAPER_PERCENT)]),
            Plot("Across the bond", x_label, "V", [Curve("Voltage", _DISTANCES_KM, across_v)]),
        ],
    )
