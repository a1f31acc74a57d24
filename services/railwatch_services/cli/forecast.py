"""`railwatch forecast LOG`."""

import math
from pathlib import Path
from typing import Any, get_args

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text as Verbatim

from railwatch.history.outlook_paper import SectionOutlook, write_outlook
from railwatch.line.forecast.daily import daily_levels
from railwatch.line.forecast.outlook import Forecast, Status, forecast_neighbours
from railwatch.line.forecast.weather import MIN_DAYS
from railwatch.outputs import check_outputs
from railwatch.recordings.level_log import read_log
from railwatch.recordings.level_times import DateOrder, TimeUnit
from railwatch.recordings.log_columns import Role
from railwatch.wording import Language, Text
from railwatch_services.cli.moments import language_option
from railwatch_services.cli.options import json_option, print_json

_VOLTS = click.FloatRange(0, 1000)
_UNKNOWN = Text(
    "{count:d} section(s) cannot be judged: they have under {days:d} days of readings since their "
    "last repair, no recent ones, or a last day below the limit."
)
_ALONE = Text(
    "{count:d} date(s) could not be checked against neighbours, so a wet season may look like a "
    "decline."
)


@click.command("forecast")
@click.argument("log_path", metavar="LOG", type=click.Path(path_type=Path))
@json_option
@click.option(
    "--min-level-v",
    type=_VOLTS,
    default=0.4,
    show_default=True,
    help="The limit, where the log gives none.",
)
@click.option(
    "--max-residual-v",
    type=_VOLTS,
    default=0.23,
    show_default=True,
    help="Readings up to this were made under a train, and are left out.",
)
@click.option(
    "--date-order",
    type=click.Choice(get_args(DateOrder)),
    help="Whether 03/04/2025 has the day or the month first, where the log does not show it.",
)
@click.option(
    "--time-unit",
    type=click.Choice(get_args(TimeUnit)),
    help="What the time column counts, where it holds plain numbers.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=HEADING",
    help=f"A column whose heading is not recognised. The roles are {', '.join(get_args(Role))}.",
)
@click.option("--encoding", help="Such as cp1252. UTF-8, UTF-16 and Windows-1251 are recognised.")
@click.option(
    "--report",
    type=click.Path(path_type=Path),
    help="Write an HTML page with the dates, and a chart for each section.",
)
@language_option
def command(
    log_path: Path,
    as_json: bool,
    min_level_v: float,
    max_residual_v: float,
    date_order: DateOrder | None,
    time_unit: TimeUnit | None,
    columns: tuple[str, ...],
    encoding: str | None,
    report: Path | None,
    language: Language,
) -> None:
    """Estimate the days until each section reaches its limit.

    The log, in CSV or XLSX, has the columns time, section and level_v, and may have min_level_v.
    Its sections share their weather.
    """
    if not max_residual_v < min_level_v:
        raise click.UsageError("expected --max-residual-v to be less than --min-level-v")
    check_outputs([report], [log_path])
    log = read_log(log_path, date_order, time_unit, encoding, _headings(columns))
    daily = daily_levels(log, min_level_v, max_residual_v)
    limits_v = dict(zip(daily.sections, daily.limits, strict=True))
    forecasts = forecast_neighbours(daily.days, daily.levels, daily.limits, daily.lowest)
    ranked = sorted(zip(daily.sections, forecasts, strict=True), key=lambda row: _urgency(row[1]))
    warnings = daily.warnings + _doubts(forecasts)
    if report:
        levels_v = dict(zip(daily.sections, daily.levels, strict=True))
        outlooks = [
            SectionOutlook(section, forecast, limits_v[section], daily.days, levels_v[section])
            for section, forecast in ranked
        ]
        write_outlook(report, outlooks, daily.now_s, warnings, language)
    if as_json:
        sections = [_as_json(*row) | {"limit_v": limits_v[row[0]]} for row in ranked]
        print_json({"limit_v": min_level_v, "sections": sections, "warnings": warnings})
    else:
        _print_table(ranked, limits_v, warnings)


def _headings(columns: tuple[str, ...]) -> dict[Role, str]:
    roles: dict[str, Role] = {role: role for role in get_args(Role)}
    pairs = [column.partition("=") for column in columns]
    if wrong := [role for role, _, heading in pairs if role not in roles or not heading]:
        raise click.UsageError(
            f"--column {wrong[0]}: expected ROLE=HEADING, with one of {', '.join(roles)}"
        )
    return {roles[role]: heading for role, _, heading in pairs}


def _urgency(forecast: Forecast) -> tuple[float, int, float]:
    days = math.inf if forecast.days_to_limit is None else forecast.days_to_limit
    return days, get_args(Status).index(forecast.status), forecast.level or 0.0


def _doubts(forecasts: list[Forecast]) -> list[str]:
    doubts = []
    if unknown := sum(forecast.status == "unknown" for forecast in forecasts):
        doubts.append(_UNKNOWN.format(count=unknown, days=MIN_DAYS))
    if alone := sum(f.status == "declining" and not f.compared_with_neighbours for f in forecasts):
        doubts.append(_ALONE.format(count=alone))
    return doubts


def _as_json(section: str, forecast: Forecast) -> dict[str, Any]:
    def rounded(value: float | None, digits: int = 1) -> float | None:
        return None if value is None else round(value, digits)

    return {
        "section": section,
        "status": forecast.status,
        "days_to_limit": rounded(forecast.days_to_limit),
        "earliest_days": rounded(forecast.earliest_days),
        "latest_days": rounded(forecast.latest_days),
        "days_to_limit_in_rain": rounded(forecast.days_to_limit_in_rain),
        "level_v": rounded(forecast.level, 4),
        "fall_v_per_day": rounded(forecast.fall_per_day, 6),
        "deepest_dip_v": rounded(forecast.deepest_dip, 4),
        "compared_with_neighbours": forecast.compared_with_neighbours,
    }


def _print_table(
    ranked: list[tuple[str, Forecast]], limits_v: dict[str, float], warnings: list[str]
) -> None:
    table = Table("Section", "Outlook", box=None, pad_edge=False, header_style="bold")
    for heading in ("Level, V", "Limit, V", "Days left", "90 % interval", "In heavy rain"):
        table.add_column(heading, justify="right")
    for section, forecast in ranked:
        interval = ""
        if forecast.status == "declining":
            interval = f"{_days(forecast.earliest_days)} to {_days(forecast.latest_days) or '365+'}"
        table.add_row(
            Verbatim(section if section.isprintable() else repr(section)),
            forecast.status.replace("_", " "),
            "" if forecast.level is None else f"{forecast.level:.2f}",
            f"{limits_v[section]:g}",
            _days(forecast.days_to_limit),
            interval,
            _days(forecast.days_to_limit_in_rain),
        )
    console = Console(highlight=False)
    console.print(table)
    for warning in warnings:
        console.print(f"Warning: {warning}", markup=False)


def _days(days: float | None) -> str:
    return "" if days is None else f"{days:.0f}"
