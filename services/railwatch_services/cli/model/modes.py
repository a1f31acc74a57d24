"""`railwatch model modes`."""

from typing import Any

import click

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.modes import Extreme, Modes, sweep_modes
from railwatch_services.cli.model.common import answered, circuit_fact, figure, with_circuit


@click.command("modes")
@answered
@with_circuit
def command(circuit: TrackCircuit) -> Summary:
    """The receiver when clear, shunted and broken; the feed voltage.

    Tries every ballast in the range, with the shunt and the break at every place.
    """
    modes = sweep_modes(circuit)
    failing = modes.failing(modes.feed_v)
    (low_v, high_v), receiver = modes.feed_range_v, circuit.receiver
    cases = {
        "clear": _case(modes.weakest_clear, low_v, receiver.pick_up_v),
        "shunt": _case(modes.worst_shunt, high_v, receiver.release_v),
        "break": _case(modes.worst_break, high_v, receiver.release_v),
    }
    if receiver.max_v is not None:
        cases["overload"] = _case(modes.strongest_clear, high_v, receiver.max_v)
    cases = {mode: case | {"holds": mode not in failing} for mode, case in cases.items()}
    return Summary(
        headline=_headline(modes, failing),
        fields={
            "feasible": modes.min_feed_v <= modes.max_feed_v,
            "min_feed_v": modes.min_feed_v,
            "max_feed_v": modes.max_feed_v,
            "feed_v": modes.feed_v,
            "modes": cases,
            "by_ballast": {
                "ballast_ohm_km": modes.ballasts_ohm_km,
                "clear_v": low_v * modes.clear,
                "shunt_v": high_v * modes.shunted.max(axis=1),
                "break_v": high_v * modes.broken.max(axis=1),
            },
        },
        facts=[
            circuit_fact(circuit),
            ("Feed", f"{figure(modes.feed_v)} V ± {circuit.feed_tolerance_percent:g} %"),
            ("Shunt", f"{circuit.shunt_ohm:g} Ω"),
        ],
        tables=[_table(cases)],
        plots=_plots(modes, low_v, high_v),
    )


def _case(extreme: Extreme, feed_v: float, limit_v: float) -> dict[str, Any]:
    return {
        "receiver_v": extreme.gain * feed_v,
        "limit_v": limit_v,
        "ballast_ohm_km": extreme.ballast_ohm_km,
        "distance_m": extreme.distance_m,
    }


def _headline(modes: Modes, failing: list[str]) -> str:
    least, most = figure(modes.min_feed_v), figure(modes.max_feed_v)
    if modes.min_feed_v > modes.max_feed_v:
        ceilings = modes.feed_ceilings_v
        return (
            f"No feed voltage satisfies every mode: a clear section needs {least} V, but the "
            f"{min(ceilings, key=ceilings.__getitem__)} mode allows only {most} V."
        )
    verdict = f" At {figure(modes.feed_v)} V it fails: {', '.join(failing)}." if failing else ""
    return f"A feed of {least} to {most} V satisfies every mode.{verdict}"


def _table(cases: dict[str, dict[str, Any]]) -> Table:
    return Table(
        "The worst case of each mode",
        ("Mode", "Receiver, V", "Limit, V", "Ballast, Ω·km", "From the feed, m", "Result"),
        [
            (
                mode,
                figure(case["receiver_v"]),
                f"{'≥' if mode == 'clear' else '≤'} {case['limit_v']:g}",
                figure(case["ballast_ohm_km"]),
                "—" if case["distance_m"] is None else f"{case['distance_m']:.0f}",
                "holds" if case["holds"] else "fails",
            )
            for mode, case in cases.items()
        ],
    )


def _plots(modes: Modes, low_v: float, high_v: float) -> list[Plot]:
    receiver, ballasts = modes.circuit.receiver, modes.ballasts_ohm_km
    limits = [("Picks up", receiver.pick_up_v), ("Releases", receiver.release_v)]
    faults = {"Shunted": high_v * modes.shunted, "Broken": high_v * modes.broken}
    by_ballast = [Curve(label, ballasts, volts.max(axis=1)) for label, volts in faults.items()]
    by_ballast.append(Curve("Clear", ballasts, low_v * modes.clear))
    by_place = [Curve(name, modes.distances_m, volts.max(axis=0)) for name, volts in faults.items()]
    title = f"Fed with {figure(modes.feed_v)} V, at the worst supply and place"
    return [
        Plot(title, "Ballast, Ω·km", "Receiver, V", by_ballast, limits, log_x=True),
        Plot(
            "At the worst supply and ballast", "From the feed, m", "Receiver, V", by_place, limits
        ),
    ]
