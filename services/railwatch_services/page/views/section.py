"""One section: how it stands, its chart, and its whole history. Also the whole line's log."""

from datetime import date, timedelta
from http import HTTPStatus
from typing import Annotated, Any

import msgspec
from aiohttp import web

from railwatch.wording import Language, Text, local_time, quantity_text
from railwatch_services.alerts import Desk
from railwatch_services.alerts.log import MAX_ID, ChannelKey
from railwatch_services.page.overview import OVERVIEWS
from railwatch_services.page.pacing import shared_page
from railwatch_services.page.refusals import NO_SUCH_PAGE, Refusal
from railwatch_services.page.requests import DESK, LATEST_S, Selection, read_query, read_time_s
from railwatch_services.page.views.alert import thumbnail
from railwatch_services.page.views.chart import MAX_COMPARED, labels_of, zone_offsets
from railwatch_services.page.views.line import WORK_ITEMS_SHOWN
from railwatch_services.page.views.rendering import render
from railwatch_services.page.words import LEVEL

ROWS_PER_PAGE = 20
_FIRST_DAY, _LAST_DAY = date(1970, 1, 3), date(2099, 1, 1)
_BACKWARDS = Text("expected the first date to be no later than the second")

routes = web.RouteTableDef()


class _LogQuery(Selection):
    since: date | None = None
    until: date | None = None
    # Each list's page: the alerts and windows before an id, and the passages before a time.
    before: Annotated[int, msgspec.Meta(ge=1, le=MAX_ID)] | None = None
    planned_before: Annotated[int, msgspec.Meta(ge=1, le=MAX_ID)] | None = None
    passed_before: Annotated[float, msgspec.Meta(ge=1, le=LATEST_S)] | None = None

    def span(self) -> tuple[float, float]:
        since, until = self.since or date.min, self.until or date.max
        if until < since:
            raise Refusal(HTTPStatus.BAD_REQUEST, _BACKWARDS)
        since, until = (min(max(day, _FIRST_DAY), _LAST_DAY) for day in (since, until))
        return read_time_s(str(since)), read_time_s(str(until + timedelta(days=1)))


@routes.get("/section")
@shared_page
def _section_page(request: web.Request) -> str:
    desk, query = request.app[DESK], read_query(request, _LogQuery)
    if query.section is None:
        raise Refusal(HTTPStatus.NOT_FOUND, NO_SUCH_PAGE)
    line, overviews = query.settle_line(desk), request.app[OVERVIEWS]
    overview = overviews.of(line)
    layout = overview.layout
    section, keys = layout.sections[query.section], layout.keys[query.section]
    detector = desk.past.find(line.line, section.id)
    near = [layout.sections[name] for name in desk.past.neighbours(line.line, section.id)]
    work = [episode for episode in overviews.work(line) if section.id in episode.sections]
    lingering = [episode for episode in overview.lingering if section.id in episode.sections]
    from_s, to_s = query.span()
    to_s = min(to_s, query.passed_before or to_s)
    passages = desk.past.passages(
        line.line, section.id, min(from_s, to_s - 1), to_s, ROWS_PER_PAGE + 2
    )
    return render(
        request,
        "section.html",
        query,
        line,
        layout=layout,
        section=section,
        state=overview.state(section),
        neighbours=sorted(near, key=lambda each: each.start_km)[:MAX_COMPARED],
        detector=detector.key[2],
        labels={key[2]: labels_of(desk.past.channels[key], query.lang) for key in keys},
        levels={key[2]: _level(desk, key, query.lang) for key in keys},
        forecasts={key[2]: desk.forecast(key) for key in keys},
        normal=desk.normal(line.line, section.id),
        max_residual=detector.level and detector.level.max_residual,
        zone=zone_offsets(local_time(desk.clock()).year),
        lingering=[desk.describe(episode, query.lang) for episode in lingering],
        work=[desk.describe(episode, query.lang) for episode in work[:WORK_ITEMS_SHOWN]],
        thumbnails={episode.id: thumbnail(desk, episode) for episode in work[:ROWS_PER_PAGE]},
        passages=[p for p in reversed(passages) if p.start_s < to_s and p.end_s >= from_s],
        **_log(desk, line.line, query),
    )


@routes.get("/log")
@shared_page
def _log_page(request: web.Request) -> str:
    desk, query = request.app[DESK], read_query(request, _LogQuery)
    line = query.settle_line(desk)
    return render(request, "log.html", query, line, **_log(desk, line.line, query))


def _level(desk: Desk, key: ChannelKey, language: Language) -> tuple[str, str]:
    """Return what a channel's level is called, and its latest figure."""
    channel = desk.past.channels[key]
    level = desk.past.at(key, desk.clock()).get(channel.value)
    label = labels_of(channel, language).get(channel.value, LEVEL[language])
    return label, quantity_text(level, channel.unit, language)


def _log(desk: Desk, line: str, query: _LogQuery) -> dict[str, Any]:
    """Each list has a row more than is shown, if there is another page."""
    from_s, to_s = query.span()
    logged = desk.history(
        query.lang,
        line=line,
        section=query.section,
        before_id=query.before or MAX_ID,
        limit=ROWS_PER_PAGE + 1,
        from_s=from_s,
        to_s=to_s,
    )
    windows = desk.windows.between(line, query.section, from_s, to_s)
    windows = [window for window in windows if window.id < (query.planned_before or MAX_ID)]
    windows.sort(key=lambda window: -window.id)
    return {"logged": logged, "windows": windows[: ROWS_PER_PAGE + 1], "rows": ROWS_PER_PAGE}
