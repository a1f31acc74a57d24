"""What the questions share: the circuit's options, and the ways to give an answer."""

import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click
from pydantic import ValidationError
from rich.console import Console

from railwatch import reports
from railwatch.analysis.summary import Summary
from railwatch.circuit.description import VERSION, TrackCircuit
from railwatch.documents import expectation, load_document
from railwatch.errors import InputError
from railwatch.outputs import check_outputs
from railwatch_services.cli.options import json_option, print_json

Question = Callable[..., Summary]

PAPER = "Meleshko (2020)"

_FILE = click.Path(dir_okay=False, path_type=Path)
# Each flag, the key in a circuit's file that it overrides, and its help.
_CIRCUIT_FLAGS = {
    "--carrier": ("carrier_hz", "The carrier in hertz."),
    "--feed-v": ("feed_v", "The generator's voltage."),
    "--length-m": ("rails.length_m", "The section's length."),
    "--min-ballast": ("rails.min_ballast_ohm_km", "The wettest ballast in Ω·km."),
    "--max-ballast": ("rails.max_ballast_ohm_km", "The driest ballast in Ω·km."),
    "--asymmetry": ("rails.impedance_asymmetry_percent", "Of the rails' impedance, in per cent."),
}


class Number(click.FloatRange):
    """A number in a range. Click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("expected a number", param, ctx)
        return number


def with_circuit(question: Question) -> Question:
    """Give a question its `circuit`: the file's or the default, changed by the flags."""

    @wraps(question)
    def asked(circuit_path: Path | None, **options: Any) -> Summary:
        changes = {key: options.pop(_parameter(key)) for key, _ in _CIRCUIT_FLAGS.values()}
        return question(circuit=_circuit(circuit_path, changes), **options)

    for flag, (key, text) in reversed(_CIRCUIT_FLAGS.items()):
        click.option(flag, _parameter(key), type=float, help=text)(asked)
    text = "Your circuit's file; `railwatch model circuit` prints one to start from."
    return click.option("--circuit", "circuit_path", type=_FILE, help=text)(asked)


def answered(question: Question) -> Callable[..., None]:
    """Print a question's answer for people or as JSON, and save its plots or its page."""

    @json_option
    @click.option("--plot", "plot_path", type=_FILE, help="Save the plots as PNG, SVG or PDF.")
    @click.option("--report", "report_path", type=_FILE, help="Write an HTML report.")
    @wraps(question)
    def answer(
        as_json: bool, plot_path: Path | None, report_path: Path | None, **given: Any
    ) -> None:
        check_outputs([plot_path, report_path], [given.get("circuit_path")])
        summary = question(**given)
        name = click.get_current_context().info_name
        if plot_path:
            reports.save_plot(plot_path, *summary.plots)
        if report_path:
            reports.write_page(report_path, f"Circuit model: {name}", summary)
        if as_json:
            print_json(
                {"summary": summary.headline, **summary.fields, "warnings": summary.warnings}
            )
        else:
            reports.print_account(Console(), summary)

    return answer


def circuit_fact(circuit: TrackCircuit) -> tuple[str, str]:
    """Say which circuit an answer is for."""
    rails = circuit.rails
    ballast = f"{rails.min_ballast_ohm_km:g} to {rails.max_ballast_ohm_km:g} Ω·km"
    return "Circuit", f"{circuit.carrier_hz:g} Hz, {rails.length_m:g} m, ballast {ballast}"


def figure(value: float) -> str:
    """Write three significant digits, with an exponent only for extremes."""
    return f"{float(f'{value:.3g}'):g}"


def ohms(value_ohm: float) -> str:
    """Write a resistance in the unit that suits it."""
    for factor, unit in ((1e6, "MΩ"), (1e3, "kΩ")):
        if value_ohm >= factor:
            return f"{figure(value_ohm / factor)} {unit}"
    return f"{figure(value_ohm)} Ω"


def _parameter(key: str) -> str:
    return key.replace(".", "_")


def _circuit(path: Path | None, changes: dict[str, float | None]) -> TrackCircuit:
    circuit = load_document(path, TrackCircuit) if path else TrackCircuit(version=VERSION)
    content = circuit.model_dump()
    for key, value in changes.items():
        if value is not None:
            part, _, name = key.rpartition(".")
            (content[part] if part else content)[name] = value
    try:
        return TrackCircuit.model_validate(content)
    except ValidationError as error:
        mistake = error.errors()[0]
        flags = {key: flag for flag, (key, _) in _CIRCUIT_FLAGS.items()}
        # The only mistake that no single flag makes is a ballast range the wrong way round.
        flag = flags.get(".".join(map(str, mistake["loc"])), "--max-ballast")
        raise InputError(f"{flag}: {expectation(mistake)}") from error
