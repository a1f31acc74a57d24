"""The forecast on paper: dates, and a chart for each section."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from railwatch.analysis.summary import Curve, Mark, Plot, Summary
from railwatch.arrays import Float64s
from railwatch.history.cells import DAY_S
from railwatch.history.papers import Cell, Figures, write_paper
from railwatch.line.forecast.outlook import Forecast, Status
from railwatch.line.forecast.warning import CRITICAL_WITHIN_DAYS
from railwatch.wording import Language, Text, date_text, local_time, retell

# Each takes a tenth of a second to draw.
MOST_CHARTS = 200

_STATUSES: dict[Status, tuple[Text, Mark]] = {
    "at_limit": (Text("At its limit"), "critical"),
    "declining": (Text("Declining"), "warning"),
    "intermittent": (Text("Dips and returns"), "warning"),
    "unknown": (Text("Cannot be judged"), "unknown"),
    "steady": (Text("Steady"), "sound"),
}
_TITLE = Text("Forecast of levels")
_HEADLINE = Text(
    "As of {date}, of {count:d} sections: {due:d} at or nearing the limit, {unknown:d} not judged."
)
_LEVEL, _LIMIT = Text("Level, V"), Text("Limit, V")
_COLUMNS = (
    Text("Section"),
    Text("Outlook"),
    _LEVEL,
    _LIMIT,
    Text("Reaches the limit"),
    Text("At the earliest"),
    Text("At the latest"),
    Text("In heavy rain"),
)
_DAYS_FROM = Text("Days from {date}")
_MEASURED, _FORECAST, _INTERVAL = Text("Measured"), Text("Forecast"), Text("90 % interval")
_CHARTS_CUT = Text("Only the {count:d} most urgent sections have a chart.")


@dataclass(frozen=True)
class SectionOutlook:
    """A section's forecast, and the daily levels that it stands on."""

    section: str
    forecast: Forecast
    limit_v: float
    days: Float64s
    levels_v: Float64s


def write_outlook(
    path: Path,
    ranked: Sequence[SectionOutlook],
    day_zero_s: float,
    warnings: Sequence[str],
    language: Language,
) -> None:
    """Write the page, with the most urgent section first."""
    statuses = [each.forecast.status for each in ranked]
    today = date_text(day_zero_s, language)
    headline = _HEADLINE.say(
        language,
        date=today,
        count=len(ranked),
        due=statuses.count("at_limit") + statuses.count("declining"),
        unknown=statuses.count("unknown"),
    )
    told = [retell(warning, language) or warning for warning in warnings]
    told += [_CHARTS_CUT.say(language, count=MOST_CHARTS)] * (len(ranked) > MOST_CHARTS)
    plots = [_chart(each, day_zero_s, language) for each in ranked[:MOST_CHARTS]]
    summary = Summary(
        headline, plots=plots, warnings=told, language=language, title=_TITLE[language]
    )
    rows = [_row(each, day_zero_s, language) for each in ranked]
    columns = [column[language] for column in _COLUMNS]
    marks = [_mark(each.forecast) for each in ranked]
    write_paper(path, summary, [Figures(_COLUMNS[1][language], columns, rows, marks)])


def _mark(forecast: Forecast) -> Mark:
    soon = forecast.days_to_limit is not None and forecast.days_to_limit <= CRITICAL_WITHIN_DAYS
    return "critical" if soon else _STATUSES[forecast.status][1]


def _row(outlook: SectionOutlook, day_zero_s: float, language: Language) -> list[Cell]:
    forecast = outlook.forecast
    ahead = (
        forecast.days_to_limit,
        forecast.earliest_days,
        forecast.latest_days,
        forecast.days_to_limit_in_rain,
    )
    dated = forecast.status == "declining"
    dates = [
        local_time(day_zero_s + days * DAY_S).date() if dated and days is not None else None
        for days in ahead
    ]
    status = _STATUSES[forecast.status][0][language]
    return [outlook.section, status, forecast.level, outlook.limit_v, *dates]


def _chart(outlook: SectionOutlook, day_zero_s: float, language: Language) -> Plot:
    forecast, limit_v, known = outlook.forecast, outlook.limit_v, ~np.isnan(outlook.levels_v)
    curves = [Curve(_MEASURED[language], outlook.days[known], outlook.levels_v[known])]
    title = f"{outlook.section}: {_STATUSES[forecast.status][0][language]}"
    if forecast.days_to_limit and forecast.level:
        level_v, earliest, latest = forecast.level, forecast.earliest_days, forecast.latest_days
        curves.append(Curve(_FORECAST[language], [0, forecast.days_to_limit], [level_v, limit_v]))
        # One line, from the earliest date back to today and out to the latest.
        days = np.array([earliest, 0, latest], dtype=float)
        curves.append(Curve(_INTERVAL[language], days, [limit_v, level_v, limit_v]))
        title += f", {date_text(day_zero_s + forecast.days_to_limit * DAY_S, language)}"
    across = _DAYS_FROM.say(language, date=date_text(day_zero_s, language))
    return Plot(title, across, _LEVEL[language], curves, [(_LIMIT[language], limit_v)])
