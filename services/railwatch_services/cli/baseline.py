"""`railwatch baseline`."""

from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railwatch.config import load_lines, pick_line
from railwatch.wording import quantity_text
from railwatch_services.cli.moments import check_order, span_options
from railwatch_services.cli.options import (
    config_option,
    data_dir_option,
    json_option,
    line_option,
    print_json,
)
from railwatch_services.history.baseline import Baseline, baselines
from railwatch_services.history.folder import read_folder

USUAL_DAYS = 90
_ENOUGH_HOURS = 7 * 24


@click.command("baseline")
@config_option
@line_option
@data_dir_option
@span_options()
@json_option
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    data_dir: Path,
    from_s: float | None,
    to_s: float | None,
    as_json: bool,
) -> None:
    """Propose each circuit's limits from its history, by default that of the last 90 days.

    They are never looser than those in the line's file, which it leaves as it is.
    """
    check_order(from_s, to_s)
    with read_folder(pick_line(load_lines(config_paths), line_id), data_dir) as folder:
        found = list(baselines(folder, from_s, to_s, USUAL_DAYS))
    warnings = _warnings(found)
    if as_json:
        print_json({"channels": list(map(_as_json, found)), "warnings": warnings})
        return
    table = Table("Section", "Channel", box=None, pad_edge=False, header_style="bold")
    for heading in ("Hours", "Level", "Norm", "Alerts", "Proposed", "Alerts"):
        table.add_column(heading, justify="right")
    for each in found:
        norm, proposal = each.norm, each.proposal
        table.add_row(
            *map(Text, each.channel.key[1:]),
            f"{each.hours:.3g}" if each.hours < 100 else f"{each.hours:.0f}",
            quantity_text(proposal.level, norm.unit),
            _range(norm.minimum, norm.maximum),
            str(each.alerts_under_norm),
            _range(proposal.minimum, proposal.maximum),
            str(each.alerts),
        )
    console = Console(highlight=False, markup=False)
    console.print(table, *(f"Warning: {warning}" for warning in warnings), sep="\n")


def _range(minimum: float, maximum: float | None) -> str:
    return f"from {minimum:g}" if maximum is None else f"{minimum:g} to {maximum:g}"


def _as_json(each: Baseline) -> dict[str, Any]:
    line, section, channel = each.channel.key
    unit, level = each.norm.unit.lower(), each.proposal.level
    return {
        "line": line,
        "section": section,
        "channel": channel,
        f"level_{unit}": level and float(f"{level:.4g}"),
        f"min_level_{unit}": each.proposal.minimum,
        f"max_level_{unit}": each.proposal.maximum,
        f"norm_min_level_{unit}": each.norm.minimum,
        f"norm_max_level_{unit}": each.norm.maximum,
        "hours": round(each.hours, 3),
        "alerts": each.alerts,
        "alerts_under_norm": each.alerts_under_norm,
    }


def _warnings(found: list[Baseline]) -> list[str]:
    kept = [each for each in found if not each.is_learned]
    brief = [each for each in found if each.is_learned and each.hours < _ENOUGH_HOURS]
    doubts = {
        "were never seen sound and within their norm, and so keep it": kept,
        "have under a week of levels, which may not have seen rain or frost": brief,
    }
    return [f"{len(which)} circuit(s) {what}." for what, which in doubts.items() if which]
