"""The JSON routes that read."""

from http import HTTPStatus
from typing import Annotated, Literal

import msgspec
from aiohttp import web
from msgspec.structs import asdict

from railwatch.errors import InputError
from railwatch.wording import Text
from railwatch_services.alerts.log import MAX_ID
from railwatch_services.alerts.worklist import work_list_csv
from railwatch_services.page.overview import OVERVIEWS
from railwatch_services.page.pacing import paced
from railwatch_services.page.refusals import Refusal
from railwatch_services.page.requests import (
    DESK,
    ID,
    LATEST_S,
    Selection,
    json_response,
    path_id,
    read_query,
    read_time_s,
)

_NO_WAVEFORM = Text("no waveform is kept for alert {id:d}")

routes = web.RouteTableDef()


class _Period(Selection, rename={"since": "from", "until": "to"}):
    state: Literal["standing", "all"] = "standing"
    since: str | None = None
    until: str | None = None

    def span(self) -> tuple[float, float]:
        if self.state != "all" and (self.since or self.until):
            raise InputError("expected `state=all` with `from` or `to`")
        return read_time_s(self.since or "0"), read_time_s(self.until) if self.until else LATEST_S


class _AlertsQuery(_Period):
    before: Annotated[int, msgspec.Meta(ge=1, le=MAX_ID)] = MAX_ID
    limit: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 1000


@routes.get("/api/alerts")
@paced
def _alerts(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, _AlertsQuery)
    from_s, to_s = query.span()
    if query.state == "standing":
        return json_response(query.of(desk.alerts(query.lang)))
    if query.crew is not None:
        raise InputError("the log is searched by line and section, not by crew")
    logged = desk.history(
        query.lang,
        line=query.line,
        section=query.section,
        before_id=query.before,
        limit=query.limit,
        from_s=from_s,
        to_s=to_s,
    )
    return json_response(logged)


@routes.get(f"/api/alerts/{ID}")
async def _alert(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    return json_response(desk.describe(desk.episode(path_id(request)), query.lang))


@routes.get(f"/api/alerts/{ID}/evidence")
@paced
def _evidence(request: web.Request) -> web.Response:
    desk, alert_id = request.app[DESK], path_id(request)
    episode = desk.episodes.find(alert_id)
    waveform = episode and (desk.log.evidence(alert_id) or desk.past.waveform(episode))
    if not (episode and waveform):
        raise Refusal(HTTPStatus.NOT_FOUND, _NO_WAVEFORM, id=alert_id)
    return json_response(asdict(desk.past.evidence(episode)) | asdict(waveform))


@routes.get("/api/work")
@paced
def _work(request: web.Request) -> web.Response:
    query = read_query(request, Selection)
    return json_response(query.of(request.app[DESK].work_list(query.lang)))


@routes.get("/api/work.csv")
@paced
def _work_csv(request: web.Request) -> web.Response:
    query = read_query(request, Selection)
    return web.Response(
        body=work_list_csv(query.of(request.app[DESK].work_list(query.lang))),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": 'attachment; filename="work-list.csv"'},
    )


@routes.get("/api/sections")
@paced
def _sections(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    states = [
        request.app[OVERVIEWS].of(line).state(section)
        for line in query.lines(desk)
        for section in line.sections
        if query.section in (None, section.id) and query.crew in (None, section.crew)
    ]
    return json_response(states)


@routes.get("/api/windows")
@paced
def _windows(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, _Period)
    from_s, to_s = query.span()
    if query.state == "standing":
        pending = desk.windows.pending(desk.clock())
        windows = [window for window in pending if query.line in (None, window.line)]
    else:
        windows = [
            window
            for line in query.lines(desk)
            for window in desk.windows.between(line.line, query.section, from_s, to_s)
        ]
    return json_response(windows)
