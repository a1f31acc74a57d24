"""All that a section's chart shows for a stretch of time, in one answer for its script."""

import functools
from typing import Annotated

import msgspec
from aiohttp import web

from railwatch.history.cells import DAY_S, HOUR_S
from railwatch.kinds import load_kind
from railwatch.wording import Language, local_time, unit_text
from railwatch_services.alerts import Desk
from railwatch_services.history.channel import KeptChannel
from railwatch_services.history.traces import check_span
from railwatch_services.page.pacing import paced
from railwatch_services.page.requests import DESK, Selection, json_response, read_query
from railwatch_services.page.words import LEVEL, value_label

MAX_POINTS = 2000
MAX_MARKS = 200
MAX_COMPARED = 4
# Over longer than this every step holds a train, and only the clear level says anything.
TRAINS_SHOWN_S = 3 * HOUR_S

routes = web.RouteTableDef()


class _ChartQuery(Selection, kw_only=True, rename={"from_s": "from", "to_s": "to"}):
    section: str
    from_s: float
    to_s: float
    channel: str | None = None
    value: str | None = None
    points: Annotated[int, msgspec.Meta(ge=1, le=MAX_POINTS)] = 500


@routes.get("/section/chart")
@paced
def _chart(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, _ChartQuery)
    line, span, past = query.settle_line(desk).line, (query.from_s, query.to_s), desk.past
    check_span(*span)
    channel, detector = (
        past.find(line, query.section, query.channel),
        past.find(line, query.section),
    )
    value = query.value or _usual_value(channel, query.to_s - query.from_s)
    others = request.query.getall("compare", [])[:MAX_COMPARED]
    alike = [each for name in others if (each := past.like(line, name, channel))]
    alerts = desk.history(
        query.lang,
        line=line,
        section=query.section,
        limit=MAX_MARKS + 1,
        from_s=query.from_s,
        to_s=query.to_s,
    )
    return json_response(
        {
            "now_s": desk.clock(),
            "label": labels_of(channel, query.lang).get(value, LEVEL[query.lang]),
            "unit": unit_text(channel.unit_of(value), query.lang),
            "traces": {
                each.key[1]: past.trace(each.key, *span, query.points, value)
                for each in (channel, *alike)
                if each is channel or value in each.values
            },
            "trains": past.trace(detector.key, *span, query.points, "occupied"),
            "limits": limits_of(channel, value) | _normal(desk, channel, value),
            "forecast": _forecast(desk, channel, value),
            "alerts": [
                {
                    "id": alert.id,
                    "from_s": alert.started_s,
                    "to_s": alert.ended_s,
                    "status": "silent" if alert.service == "monitoring" else alert.severity,
                    "title": alert.title,
                }
                for alert in alerts[:MAX_MARKS]
            ],
            "has_more_alerts": len(alerts) > MAX_MARKS,
            "windows": [
                {"from_s": window.start_s, "to_s": window.end_s, "title": window.reason}
                for window in desk.windows.between(line, query.section, *span)[-MAX_MARKS:]
                if window.end_s > window.start_s
            ],
        }
    )


def labels_of(channel: KeptChannel, language: Language) -> dict[str, str]:
    """Return the measurements that can be charted, with people's names for them."""
    kind, settings = load_kind(channel.config.kind), channel.config.settings
    labels = {name: value_label(kind, settings, name, language) for name in channel.values}
    return {name: label for name, label in labels.items() if label}


def limits_of(channel: KeptChannel, value: str) -> dict[str, float]:
    """Return the limits that a measurement is held to."""
    level, trend = channel.level, load_kind(channel.config.kind).trend
    limits: dict[str, float | None] = {}
    if trend and value == trend.value:
        limits["minimum"] = trend.lower_limit(channel.config.settings)
    if level and value in (level.value, level.clear):
        limits |= {"minimum": level.minimum, "maximum": level.maximum}
    if level and value in (level.value, level.residual):
        limits["residual"] = level.max_residual
    return {name: limit for name, limit in limits.items() if limit is not None}


@functools.cache
def zone_offsets(year: int) -> list[tuple[float, float]]:
    """Return the service's offsets from UTC, each with the time it began, for twenty years back.

    A browser knows only its own zone, and the chart must agree with the times around it.
    """

    def offset_s(time_s: float) -> float:
        offset = local_time(time_s).utcoffset()
        return offset.total_seconds() if offset else 0.0

    first_day = (year - 1990) * 365
    offsets = [(0.0, offset_s(first_day * DAY_S))]
    for week_s in range(int(first_day * DAY_S), int((first_day + 23 * 365) * DAY_S), 7 * 86400):
        if offset_s(week_s) != offsets[-1][1]:
            halves = range(week_s - 7 * 86400, week_s + 1, 1800)
            change_s = next(at_s for at_s in halves if offset_s(at_s) == offset_s(week_s))
            offsets.append((change_s, offset_s(week_s)))
    return offsets


def _usual_value(channel: KeptChannel, span_s: float) -> str:
    trend = load_kind(channel.config.kind).trend
    if channel.level:
        return channel.level.clear if span_s > TRAINS_SHOWN_S else channel.value
    return trend.value if trend else channel.value


def _normal(desk: Desk, channel: KeptChannel, value: str) -> dict[str, float]:
    line, section, _ = channel.key
    normal, level = desk.normal(line, section), channel.level
    if not (normal and level) or channel is not desk.past.find(line, section):
        return {}
    learned = {
        level.value: normal.level,
        level.clear: normal.level,
        level.residual: normal.residual,
    }
    return {"normal": figure} if (figure := learned.get(value)) is not None else {}


def _forecast(desk: Desk, channel: KeptChannel, value: str) -> dict[str, float | None] | None:
    trend, forecast = load_kind(channel.config.kind).trend, desk.forecast(channel.key)
    if not (trend and forecast and value == trend.value and forecast.days_to_limit):
        return None
    days = {
        "due_s": forecast.days_to_limit,
        "earliest_s": forecast.earliest_days,
        "latest_s": forecast.latest_days,
    }
    now_s = desk.clock()
    times = {name: None if day is None else now_s + day * DAY_S for name, day in days.items()}
    return times | {"level": forecast.level, "limit": trend.lower_limit(channel.config.settings)}
