"""`railwatch model insulation`."""

import click
import numpy as np

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import ELEMENTS, TrackCircuit
from railwatch.circuit.insulation import RESISTANCES_OHM, InsulationLimit, insulation_limit
from railwatch.circuit.modes import sweep_modes
from railwatch_services.cli.model.common import answered, circuit_fact, figure, ohms, with_circuit

_TABULATED = np.isin(np.log10(RESISTANCES_OHM).round(3), (2, 3, 4, 6))
_PLOTTED = RESISTANCES_OHM <= 1.01e6


@click.command("insulation")
@answered
@with_circuit
def command(circuit: TrackCircuit) -> Summary:
    """The lowest insulation to earth that works, element by element.

    Each element's terminals all leak through the given resistance, one element at a time.
    """
    feed_v = sweep_modes(circuit).feed_v
    limits = [insulation_limit(circuit, feed_v, element) for element in ELEMENTS]
    return Summary(
        headline=_headline(limits, feed_v),
        fields={
            "feed_v": feed_v,
            "insulation_ohm": RESISTANCES_OHM,
            "elements": [vars(limit) for limit in limits],
        },
        facts=[circuit_fact(circuit), ("Feed", f"{figure(feed_v)} V")],
        tables=[_table(limits)],
        plots=[
            _plot("The feed end", limits[:5], circuit),
            _plot("The receiver's end", limits[5:], circuit),
        ],
        warnings=[
            "These are the values at which the circuit stops working. Maintenance norms for "
            "insulation are far higher, and still apply."
        ],
    )


def _headline(limits: list[InsulationLimit], feed_v: float) -> str:
    if all(limit.lowest_ohm is None for limit in limits):
        return (
            f"At {figure(feed_v)} V the {limits[0].failing_mode} mode fails whatever the "
            "insulation; see `railwatch model modes`."
        )
    weakest = max(limits, key=lambda limit: limit.lowest_ohm or 0.0)
    return (
        f"The most sensitive element is {weakest.element}, which works down to {_lowest(weakest)}."
    )


def _lowest(limit: InsulationLimit) -> str:
    if limit.lowest_ohm is None:
        return "none"
    return ohms(limit.lowest_ohm) + ("" if limit.failing_mode else " or less")


def _table(limits: list[InsulationLimit]) -> Table:
    return Table(
        "The lowest insulation that works, and a clear section's least volts at four values",
        ("Element", "Lowest", "Then fails", *map(ohms, RESISTANCES_OHM[_TABULATED])),
        [
            (
                limit.element,
                _lowest(limit),
                limit.failing_mode or "—",
                *(f"{volts:.3f}" for volts in limit.receiver_v[_TABULATED]),
            )
            for limit in limits
        ],
    )


def _plot(title: str, limits: list[InsulationLimit], circuit: TrackCircuit) -> Plot:
    curves = [
        Curve(limit.element, RESISTANCES_OHM[_PLOTTED], limit.receiver_v[_PLOTTED])
        for limit in limits
    ]
    pick_up = [("Picks up", circuit.receiver.pick_up_v)]
    return Plot(title, "Insulation to earth, Ω", "Receiver, V", curves, pick_up, log_x=True)
