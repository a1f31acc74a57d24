"""`railwatch model harmonics`."""

import math
from collections.abc import Sequence

import click
import numpy as np

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.immunity import PAPER_CLEAR_MA, PAPER_OCCUPIED_MA
from railwatch.circuit.propagation import (
    SUBSTATION_BEYOND_KM,
    Layout,
    Train,
    interference,
    with_asymmetry,
)
from railwatch.errors import InputError
from railwatch_services.cli.model.common import (
    PAPER,
    Number,
    answered,
    circuit_fact,
    figure,
    with_circuit,
)

_ASYMMETRIES_PERCENT = np.linspace(0, 20, 26)
_PLACES = 60


@click.command("harmonics")
@answered
@with_circuit
@click.option(
    "--train",
    "trains",
    multiple=True,
    default=("-0.5:0.35", "-4:0.35", "-9:0.35"),
    metavar="KM:AMPS",
    help="A train's place, from the feed towards the receiver, and its harmonic. May be repeated.",
)
@click.option(
    "--substation-km",
    type=float,
    show_default=f"{SUBSTATION_BEYOND_KM:g} km past the receiver",
    help="The substation's place.",
)
@click.option(
    "--frequency-hz", type=Number(10, 20_000), show_default="the carrier", help="Of the harmonic."
)
def command(
    circuit: TrackCircuit,
    trains: tuple[str, ...],
    substation_km: float | None,
    frequency_hz: float | None,
) -> Summary:
    """How much of several trains' harmonics reaches the receiver."""
    if substation_km is None:
        substation_km = circuit.rails.length_m / 1e3 + SUBSTATION_BEYOND_KM
    layout = Layout(frequency_hz or circuit.carrier_hz, substation_km, [*map(_parse, trains)])
    found = interference(circuit, layout)
    limit_ma = PAPER_OCCUPIED_MA if found.occupied else PAPER_CLEAR_MA
    state = "an occupied" if found.occupied else "a clear"
    shares = list(zip(layout.trains, found.shares_ma, strict=True))
    off_carrier = "The limit is for a harmonic within 0.5 Hz of the carrier; this one is further."
    return Summary(
        headline=(
            f"Up to {figure(found.in_phase_ma)} mA reaches the receiver: "
            f"{100 * found.in_phase_ma / limit_ma:.0f} % of the {limit_ma:g} mA that {PAPER} "
            f"allows for {state} section."
        ),
        fields={
            "frequency_hz": layout.frequency_hz,
            "substation_km": substation_km,
            "trains": [vars(train) | {"receiver_ma": share_ma} for train, share_ma in shares],
            "in_phase_ma": found.in_phase_ma,
            "random_phase_ma": found.random_phase_ma,
            "limit_ma": limit_ma,
            "occupied": found.occupied,
            "ballast_ohm_km": found.ballast_ohm_km,
            "current_asymmetry_percent": found.asymmetry_percent,
        },
        facts=[
            circuit_fact(circuit),
            ("Harmonic", f"{layout.frequency_hz:g} Hz; substation at {substation_km:g} km"),
            ("Asymmetry of impedance", f"{circuit.rails.impedance_asymmetry_percent:g} %"),
            ("Asymmetry of current", f"{found.asymmetry_percent:.1f} % at the receiver's end"),
            ("Worst ballast", f"{figure(found.ballast_ohm_km)} Ω·km"),
            ("All trains in phase", f"{figure(found.in_phase_ma)} mA"),
            ("With random phases, RMS", f"{figure(found.random_phase_ma)} mA"),
        ],
        tables=[_table(shares)],
        plots=[_by_asymmetry(circuit, layout, limit_ma), _by_place(circuit, layout)],
        warnings=[off_carrier] if abs(layout.frequency_hz - circuit.carrier_hz) > 0.5 else [],
    )


def _parse(text: str) -> Train:
    try:
        position_km, current_a = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"expected a train such as --train=-2.5:0.35, found {text!r}") from None
    return Train(position_km, current_a)


def _table(shares: Sequence[tuple[Train, float]]) -> Table:
    return Table(
        "Each train's share",
        ("Place, km", "Harmonic, A", "At the receiver, mA"),
        [(f"{train.position_km:g}", f"{train.current_a:g}", figure(ma)) for train, ma in shares],
    )


def _by_asymmetry(circuit: TrackCircuit, layout: Layout, limit_ma: float) -> Plot:
    percents = math.copysign(1, circuit.rails.impedance_asymmetry_percent) * _ASYMMETRIES_PERCENT
    found = [interference(with_asymmetry(circuit, percent), layout) for percent in percents]
    curves = [
        Curve("In phase", percents, [item.in_phase_ma for item in found]),
        Curve("Random phases", percents, [item.random_phase_ma for item in found]),
    ]
    limits = [("The paper's limit", limit_ma)]
    return Plot(
        "All trains", "Asymmetry of the rails' impedance, %", "Receiver, mA", curves, limits
    )


def _by_place(circuit: TrackCircuit, layout: Layout) -> Plot:
    current_a, length_km = layout.trains[0].current_a, circuit.rails.length_m / 1e3
    ends_km = [0, length_km, layout.substation_km, *(train.position_km for train in layout.trains)]
    along_km = np.linspace(min(ends_km), max(ends_km), _PLACES)
    places_km = np.union1d(along_km, np.linspace(0, length_km, _PLACES // 3))
    alone = [
        Layout(layout.frequency_hz, layout.substation_km, [Train(km, current_a)])
        for km in places_km
    ]
    receiver_ma = [interference(circuit, one).in_phase_ma for one in alone]
    return Plot(
        f"One train with {current_a:g} A; the section is from 0 to {length_km:g} km",
        "The train's place, km",
        "Receiver, mA",
        [Curve("One train", places_km, receiver_ma)],
    )
