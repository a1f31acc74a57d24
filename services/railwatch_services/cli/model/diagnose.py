"""`railwatch model diagnose`."""

import math
from typing import TYPE_CHECKING

import click

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.modes import sweep_modes
from railwatch.circuit.track import TEST_POINTS, gains
from railwatch.errors import InputError
from railwatch_services.cli.model.common import (
    Number,
    answered,
    circuit_fact,
    figure,
    ohms,
    with_circuit,
)

if TYPE_CHECKING:
    from railwatch.circuit.diagnosis import Diagnosis, Explanation

_SHOWN = 6
_EXAMPLE_POINTS = ("generator", "filter", "feed_rails", "receiver_rails", "receiver")
_EXAMPLE_OHM = 500.0


@click.command("diagnose", epilog=f"Test points: {', '.join(TEST_POINTS)}.")
@answered
@with_circuit
@click.argument("readings", nargs=-1, metavar="[POINT=VOLTS]...")
@click.option("--error-percent", type=Number(0.01, 30), default=2.0, help="One reading's error.")
def command(circuit: TrackCircuit, readings: tuple[str, ...], error_percent: float) -> Summary:
    """Which elements' insulation explains measured voltages.

    Measure between the two conductors while the section is clear, as in generator=5.6
    filter=24.1 receiver=0.41. With no readings it works through an example.
    """
    # SciPy's optimisers take longer to load than the other questions take to answer.
    from railwatch.circuit.diagnosis import diagnose

    measured_v = _parse(readings) if readings else _example(circuit)
    diagnosis = diagnose(circuit, measured_v, error_percent)
    shown = (diagnosis.fitting or diagnosis.tried)[:_SHOWN]
    example = (
        f"No readings were given: these are simulated, for receiver_cable at {_EXAMPLE_OHM:g} Ω."
    )
    return Summary(
        headline=_headline(diagnosis),
        fields={
            "measured_v": measured_v,
            "explained": bool(diagnosis.fitting),
            "ambiguous": len(diagnosis.fitting) > 1,
            "next_point": diagnosis.next_point,
            "explanations": [vars(explanation) for explanation in diagnosis.fitting],
        },
        facts=[circuit_fact(circuit), ("Error of a reading", f"{error_percent:g} %")],
        tables=[_explanation_table(diagnosis), _voltage_table(measured_v, shown[0])],
        plots=[_plot(measured_v, diagnosis.sound, shown)],
        warnings=[] if readings else [example],
    )


def _parse(readings: tuple[str, ...]) -> dict[str, float]:
    measured_v: dict[str, float] = {}
    for reading in readings:
        point, _, volts = reading.partition("=")
        if point in measured_v:
            raise InputError(f"expected each test point once, but {point!r} is there twice")
        try:
            measured_v[point] = float(volts)
        except ValueError:
            raise InputError(
                f"expected a reading such as receiver=0.41, found {reading!r}"
            ) from None
    return measured_v


def _example(circuit: TrackCircuit) -> dict[str, float]:
    ballast_ohm_km = math.sqrt(circuit.rails.min_ballast_ohm_km * circuit.rails.max_ballast_ohm_km)
    gain = gains(circuit, ballast_ohm_km, None, {"receiver_cable": _EXAMPLE_OHM})
    feed_v = sweep_modes(circuit).feed_v
    return {point: float(figure(feed_v * abs(complex(gain[point])))) for point in _EXAMPLE_POINTS}


def _name(explanation: "Explanation") -> str:
    leaks = [f"{element} at {ohms(ohm)}" for element, ohm in explanation.insulation_ohm.items()]
    return " with ".join(leaks) or "no leak"


def _headline(diagnosis: "Diagnosis") -> str:
    if not diagnosis.fitting:
        return (
            "No leak in one element or two explains these readings. Check the circuit's "
            "description, and look for a break, a shunt or a detuned filter."
        )
    first, *others = diagnosis.fitting
    if not first.insulation_ohm:
        return (
            "The readings need no leak to explain them. That does not prove the insulation sound: "
            "a leak shows only once it moves a measured voltage."
        )
    if not others:
        return f"The readings are best explained by {_name(first)}."
    advice = "Part the elements and use an insulation tester."
    if diagnosis.next_point:
        advice = f"Measure at {diagnosis.next_point} next."
    names = "; ".join(map(_name, diagnosis.fitting[:_SHOWN]))
    more = f"; and {len(others) + 1 - _SHOWN} more" if len(others) >= _SHOWN else ""
    return f"These readings cannot tell apart: {names}{more}. {advice}"


def _explanation_table(diagnosis: "Diagnosis") -> Table:
    others = [item for item in diagnosis.tried if item not in diagnosis.fitting]
    return Table(
        "Explanations",
        ("Leak", "Ballast, Ω·km", "Misfit, χ²", "Accepted"),
        [
            (
                _name(item),
                figure(item.ballast_ohm_km),
                f"{item.chi_squared:.1f}",
                "yes" if item in diagnosis.fitting else "no",
            )
            for item in diagnosis.fitting + others[:3]
        ],
    )


def _voltage_table(measured_v: dict[str, float], best: "Explanation") -> Table:
    return Table(
        f"Voltages, with {_name(best)}",
        ("Test point", "Measured, V", "Model, V"),
        [
            (
                f"{number}. {point}",
                f"{measured_v[point]:g}" if point in measured_v else "—",
                figure(best.voltages_v[point]),
            )
            for number, point in enumerate(TEST_POINTS, start=1)
        ],
    )


def _plot(measured_v: dict[str, float], sound: "Explanation", shown: list["Explanation"]) -> Plot:
    def curve(label: str, voltages_v: dict[str, float]) -> Curve:
        shares = [voltages_v.get(p, math.nan) / sound.voltages_v[p] for p in TEST_POINTS]
        return Curve(label, range(1, len(shares) + 1), [100 * (share - 1) for share in shares])

    return Plot(
        "Voltages beside the best fit with no leak",
        "Test point, from the generator (1) to the receiver (9)",
        "Difference, %",
        [*(curve(_name(item), item.voltages_v) for item in shown), curve("Measured", measured_v)],
    )
