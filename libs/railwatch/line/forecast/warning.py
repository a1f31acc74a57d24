"""Decides which forecasts a crew is told of, and words them."""

from railwatch.analysis.results import Finding
from railwatch.line.forecast.dips import DIP_DAYS
from railwatch.line.forecast.outlook import Forecast

WARN_WITHIN_DAYS = 90.0
CRITICAL_WITHIN_DAYS = 7.0
INTERMITTENT_DUE_DAYS = 7.0

DATES = {
    "days_to_limit": "Days until the fair-weather level reaches its limit.",
    "earliest_days": "The near end of the forecast's 90 % interval.",
    "latest_days": "The far end of the forecast's 90 % interval.",
}


def decline_warning(forecast: Forecast, limit: float, unit: str) -> tuple[Finding, float] | None:
    """Return a finding whose times are yet to be set, and the days until its work is due.

    At the limit there is none: the analyser's own alarm takes over.
    """
    days = forecast.days_to_limit
    if forecast.status == "intermittent":
        message = (
            f"The level dipped on {forecast.dips} of the last {DIP_DAYS} days while its "
            f"neighbours held, at worst to {forecast.deepest_dip:.2g} {unit}."
        )
        figures = forecast.deepest_dip, limit, unit
        dips = Finding("decline", "warning", 0, 0, message, "intermittent", *figures, open=True)
        return dips, INTERMITTENT_DUE_DAYS
    if forecast.status != "declining" or days is None or days > WARN_WITHIN_DAYS:
        return None
    dates = {name: getattr(forecast, name) for name in DATES}
    finding = Finding(
        "decline",
        "critical" if days <= CRITICAL_WITHIN_DAYS else "warning",
        0,
        0,
        _dated_message(forecast, unit),
        measured=forecast.level,
        limit=limit,
        unit=unit,
        details={name: round(date, 1) for name, date in dates.items() if date is not None},
        open=True,
    )
    soonest = (days, forecast.earliest_days, forecast.days_to_limit_in_rain)
    return finding, max(1.0, min(each for each in soonest if each is not None))


def _dated_message(forecast: Forecast, unit: str) -> str:
    latest = "over 365" if forecast.latest_days is None else f"{forecast.latest_days:.0f}"
    message = (
        f"Falling by {forecast.fall_per_day:.2g} {unit} a day: it reaches the limit in "
        f"about {forecast.days_to_limit:.0f} days ({forecast.earliest_days:.0f} to {latest})."
    )
    if forecast.days_to_limit_in_rain is not None:
        message += f" Heavy rain could take it there in {forecast.days_to_limit_in_rain:.0f}."
    return message
