"""`railwatch model immunity`."""

import math

import click
import numpy as np

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.immunity import (
    PAPER_CLEAR_MA,
    PAPER_HOLD_S,
    PAPER_OCCUPIED_MA,
    PAPER_OFFSET_HZ,
    Currents,
    beat,
    paper_currents,
    paper_levels_ma,
)
from railwatch.circuit.modes import sweep_modes
from railwatch_services.cli.model.common import (
    PAPER,
    Number,
    answered,
    circuit_fact,
    figure,
    with_circuit,
)

_FAILURES = {
    "clear_may_drop": "Clear: may drop",
    "clear_must_drop": "Clear: must drop",
    "occupied_may_pick_up": "Occupied: may pick up",
    "occupied_must_pick_up": "Occupied: must pick up",
}


@click.command("immunity", short_help="What interference makes the receiver fail.")
@answered
@with_circuit
@click.option("--offset-hz", type=Number(0, 5), default=0.5, help="From the carrier, for the beat.")
@click.option("--hold-s", type=Number(0.01, 10), default=0.6, help="The receiver's time to react.")
def command(circuit: TrackCircuit, offset_hz: float, hold_s: float) -> Summary:
    """What interference makes the receiver fail, beside the paper's figures."""
    modes = sweep_modes(circuit)
    own, paper = Currents.of(modes), paper_currents()
    columns = {
        "on_carrier_ma": own.thresholds_ma(0, hold_s),
        "at_offset_ma": own.thresholds_ma(offset_hz, hold_s),
        "paper_on_carrier_ma": paper.thresholds_ma(0, PAPER_HOLD_S),
        "paper_at_offset_ma": paper.thresholds_ma(PAPER_OFFSET_HZ, PAPER_HOLD_S),
    }
    worst, explanation = columns["on_carrier_ma"], _explanation(paper)
    failing = modes.failing(modes.feed_v)
    return Summary(
        headline=(
            f"Interference on the carrier may drop this circuit's clear section from "
            f"{worst['clear_may_drop']:.2f} mA, and may pick up an occupied one from "
            f"{worst['occupied_may_pick_up']:.2f} mA. {PAPER} gives {PAPER_CLEAR_MA} and "
            f"{PAPER_OCCUPIED_MA} mA."
        ),
        fields={
            **vars(own),
            "feed_v": modes.feed_v,
            "offset_hz": offset_hz,
            **columns,
            "paper_stated_ma": {"clear": PAPER_CLEAR_MA, "occupied": PAPER_OCCUPIED_MA},
            "explanation": dict(explanation),
        },
        facts=[
            circuit_fact(circuit),
            ("Signal", f"{own.clear_ma:.2f} mA clear, {own.residual_ma:.2f} mA shunted or broken"),
            (
                "Receiver",
                f"picks up at {own.pick_up_ma:.2f} mA, releases at {own.release_ma:.2f} mA",
            ),
            *explanation,
        ],
        tables=[_table(list(columns.values()), offset_hz)],
        plots=[_by_offset(own, hold_s), _paper_beats(paper)],
        warnings=[f"With no interference at all it fails: {', '.join(failing)}."]
        if failing
        else [],
    )


def _explanation(paper: Currents) -> list[tuple[str, str]]:
    dropped_ma, lifted_ma = paper_levels_ma()
    return [
        (
            f"The paper's {PAPER_CLEAR_MA} mA",
            f"{PAPER_OFFSET_HZ} Hz off the carrier, it holds a {paper.clear_ma:g} mA signal under "
            f"{dropped_ma:.2f} mA for {PAPER_HOLD_S} s.",
        ),
        (
            f"The paper's {PAPER_OCCUPIED_MA} mA",
            f"It holds a {paper.residual_ma:.2f} mA residual over {lifted_ma:.2f} mA as long.",
        ),
        (
            "Why they differ",
            f"Both levels lie between the guaranteed {paper.release_ma:.2f} and "
            f"{paper.pick_up_ma:.2f} mA: the paper's figures fit a receiver with some margin, and "
            "fall between 'may' and 'must'. A slower beat needs less.",
        ),
    ]


def _table(columns: list[dict[str, float]], offset_hz: float) -> Table:
    def cell(current_ma: float) -> str:
        return "never" if math.isinf(current_ma) else f"{current_ma:.2f}"

    paper = ("Paper's levels, 0 Hz", f"{PAPER_OFFSET_HZ} Hz")
    return Table(
        "The least interference in mA, by its offset from the carrier",
        ("Failure", "This circuit, 0 Hz", f"{figure(offset_hz)} Hz", *paper),
        [(text, *(cell(column[name]) for column in columns)) for name, text in _FAILURES.items()],
    )


def _by_offset(currents: Currents, hold_s: float) -> Plot:
    offsets_hz = np.linspace(0, 0.6 / hold_s, 201)
    rows = [currents.thresholds_ma(offset_hz, hold_s) for offset_hz in offsets_hz]
    curves = [
        Curve(text, offsets_hz, [math.nan if math.isinf(row[name]) else row[name] for row in rows])
        for name, text in _FAILURES.items()
    ]
    limits = [("Paper, clear", PAPER_CLEAR_MA), ("Paper, occupied", PAPER_OCCUPIED_MA)]
    title = "The least interference that makes this circuit fail"
    return Plot(title, "Offset from the carrier, Hz", "Interference, mA", curves, limits)


def _paper_beats(paper: Currents) -> Plot:
    times_s = np.linspace(0, 4, 201)
    cases = (
        ("Clear", paper.clear_ma, PAPER_CLEAR_MA),
        ("Occupied", paper.residual_ma, PAPER_OCCUPIED_MA),
    )
    curves = [
        Curve(f"{name}, with {added_ma} mA", times_s, beat(ma, added_ma, PAPER_OFFSET_HZ * times_s))
        for name, ma, added_ma in cases
    ]
    limits = [("Picks up", paper.pick_up_ma), ("Releases", paper.release_ma)]
    return Plot("The paper's two cases", "Time, s", "Receiver, mA", curves, limits)
