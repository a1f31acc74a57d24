"""`railwatch model immunity`."""

import math
from dataclasses import dataclass

import click
import numpy as np

from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.description import Receiver, TrackCircuit
from railwatch.circuit.immunity import beat_level, interference_to_drop, interference_to_lift
from railwatch.circuit.modes import sweep_modes
from railwatch_services.cli.model.common import (
    PAPER,
    PAPER_CLEAR_MA,
    PAPER_OCCUPIED_MA,
    Number,
    answered,
    circuit_fact,
    figure,
    with_circuit,
)

_PAPER_SIGNAL_MA, _PAPER_OFFSET_HZ, _PAPER_HOLD_S = 3.0, 0.5, 0.6
_FAILURES = {
    "clear_may_drop": "Clear: may drop",
    "clear_must_drop": "Clear: must drop",
    "occupied_may_pick_up": "Occupied: may pick up",
    "occupied_must_pick_up": "Occupied: must pick up",
}


@dataclass(frozen=True)
class _Currents:
    """At the receiver, in milliamperes."""

    clear_ma: float
    residual_ma: float
    pick_up_ma: float
    release_ma: float

    def thresholds_ma(self, offset_hz: float, hold_s: float) -> dict[str, float]:
        """Between its two levels a receiver may do either; past the far one it has no choice."""
        beat = offset_hz, hold_s
        thresholds = (
            interference_to_drop(self.clear_ma, self.pick_up_ma, *beat),
            interference_to_drop(self.clear_ma, self.release_ma, *beat),
            interference_to_lift(self.residual_ma, self.release_ma, *beat),
            interference_to_lift(self.residual_ma, self.pick_up_ma, *beat),
        )
        return dict(zip(_FAILURES, thresholds, strict=True))


@click.command("immunity", short_help="What interference makes the receiver fail.")
@answered
@with_circuit
@click.option("--offset-hz", type=Number(0, 5), default=0.5, help="From the carrier, for the beat.")
@click.option("--hold-s", type=Number(0.01, 10), default=0.6, help="The receiver's time to react.")
def command(circuit: TrackCircuit, offset_hz: float, hold_s: float) -> Summary:
    """What interference makes the receiver fail, beside the paper's figures."""
    modes, tolerance = sweep_modes(circuit), circuit.feed_tolerance_percent / 100
    clear_v = modes.feed_v * (1 - tolerance) * modes.weakest_clear.gain
    residual_v = (
        modes.feed_v * (1 + tolerance) * max(modes.worst_shunt.gain, modes.worst_break.gain)
    )
    own = _currents(circuit.receiver, clear_v, residual_v)
    standard = Receiver()
    paper = _currents(
        standard, _PAPER_SIGNAL_MA * standard.resistance_ohm / 1e3, standard.release_v
    )
    columns = {
        "on_carrier_ma": own.thresholds_ma(0, hold_s),
        "at_offset_ma": own.thresholds_ma(offset_hz, hold_s),
        "paper_on_carrier_ma": paper.thresholds_ma(0, _PAPER_HOLD_S),
        "paper_at_offset_ma": paper.thresholds_ma(_PAPER_OFFSET_HZ, _PAPER_HOLD_S),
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


def _currents(receiver: Receiver, clear_v: float, residual_v: float) -> _Currents:
    levels_v = clear_v, residual_v, receiver.pick_up_v, receiver.release_v
    return _Currents(*(1e3 * level_v / receiver.resistance_ohm for level_v in levels_v))


def _explanation(paper: _Currents) -> list[tuple[str, str]]:
    """Work back from each of the paper's figures to the level that it implies."""
    worst_phase = math.pi * _PAPER_OFFSET_HZ * _PAPER_HOLD_S
    dropped_ma = beat_level(paper.clear_ma, PAPER_CLEAR_MA, math.pi - worst_phase)
    lifted_ma = beat_level(paper.residual_ma, PAPER_OCCUPIED_MA, worst_phase)
    return [
        (
            f"The paper's {PAPER_CLEAR_MA} mA",
            f"{_PAPER_OFFSET_HZ} Hz off the carrier, it holds a {paper.clear_ma:g} mA signal under "
            f"{dropped_ma:.2f} mA for {_PAPER_HOLD_S} s.",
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

    paper = ("Paper's levels, 0 Hz", f"{_PAPER_OFFSET_HZ} Hz")
    return Table(
        "The least interference in mA, by its offset from the carrier",
        ("Failure", "This circuit, 0 Hz", f"{figure(offset_hz)} Hz", *paper),
        [(text, *(cell(column[name]) for column in columns)) for name, text in _FAILURES.items()],
    )


def _by_offset(currents: _Currents, hold_s: float) -> Plot:
    offsets_hz = np.linspace(0, 0.6 / hold_s, 201)
    rows = [currents.thresholds_ma(offset_hz, hold_s) for offset_hz in offsets_hz]
    curves = [
        Curve(text, offsets_hz, [math.nan if math.isinf(row[name]) else row[name] for row in rows])
        for name, text in _FAILURES.items()
    ]
    limits = [("Paper, clear", PAPER_CLEAR_MA), ("Paper, occupied", PAPER_OCCUPIED_MA)]
    title = "The least interference that makes this circuit fail"
    return Plot(title, "Offset from the carrier, Hz", "Interference, mA", curves, limits)


def _paper_beats(paper: _Currents) -> Plot:
    times_s = np.linspace(0, 4, 201)
    phases = 2 * np.pi * _PAPER_OFFSET_HZ * times_s
    cases = (
        ("Clear", paper.clear_ma, PAPER_CLEAR_MA),
        ("Occupied", paper.residual_ma, PAPER_OCCUPIED_MA),
    )
    curves = [
        Curve(f"{name}, with {added_ma} mA", times_s, [beat_level(ma, added_ma, p) for p in phases])
        for name, ma, added_ma in cases
    ]
    limits = [("Picks up", paper.pick_up_ma), ("Releases", paper.release_ma)]
    return Plot("The paper's two cases", "Time, s", "Receiver, mA", curves, limits)
