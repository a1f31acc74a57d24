"""The JSON routes."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from aiohttp import web

from railwatch.errors import InputError
from railwatch_services.alerts.desk import NotFound
from railwatch_services.alerts.log import MAX_ID
from railwatch_services.alerts.records import HOUR_S, Window
from railwatch_services.alerts.worklist import work_list_csv
from railwatch_services.page.requests import (
    DESK,
    ID,
    Selection,
    json_response,
    path_id,
    read_body,
    read_query,
)
from railwatch_services.page.sections import section_states

MAX_NAME = 80
MAX_NOTE = 500

routes = web.RouteTableDef()


class _AlertsQuery(Selection):
    state: Literal["standing", "all"] = "standing"
    before: Annotated[int, msgspec.Meta(ge=1, le=MAX_ID)] = MAX_ID
    limit: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 1000


class _Acknowledgement(msgspec.Struct, forbid_unknown_fields=True):
    by: str
    note: str = ""


class _Closure(msgspec.Struct, forbid_unknown_fields=True):
    by: str
    cause: str


class _Plan(msgspec.Struct, forbid_unknown_fields=True):
    by: str
    reason: str
    hours: float
    line: str | None = None
    section: str | None = None
    start: str | None = None


@routes.get("/api/alerts")
async def _alerts(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, _AlertsQuery)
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
    )
    return json_response(logged)


@routes.get(f"/api/alerts/{ID}")
async def _alert(request: web.Request) -> web.Response:
    return _described(request)


@routes.get(f"/api/alerts/{ID}/evidence")
async def _evidence(request: web.Request) -> web.Response:
    evidence = request.app[DESK].log.evidence(path_id(request))
    if evidence is None:
        raise NotFound(f"no waveform is kept for alert {path_id(request)}")
    return json_response(evidence)


@routes.post(f"/api/alerts/{ID}/acknowledge")
async def _acknowledge(request: web.Request) -> web.Response:
    body = await read_body(request, _Acknowledgement)
    note = _text("note", body.note, MAX_NOTE) if body.note.strip() else ""
    request.app[DESK].acknowledge(path_id(request), _text("by", body.by, MAX_NAME), note)
    return _described(request)


@routes.post(f"/api/alerts/{ID}/close")
async def _close(request: web.Request) -> web.Response:
    body = await read_body(request, _Closure)
    by, cause = _text("by", body.by, MAX_NAME), _text("cause", body.cause, MAX_NOTE)
    request.app[DESK].close_alert(path_id(request), by, cause)
    return _described(request)


@routes.get("/api/work")
async def _work(request: web.Request) -> web.Response:
    query = read_query(request, Selection)
    return json_response(query.of(request.app[DESK].work_list(query.lang)))


@routes.get("/api/work.csv")
async def _work_csv(request: web.Request) -> web.Response:
    query = read_query(request, Selection)
    return web.Response(
        body=work_list_csv(query.of(request.app[DESK].work_list(query.lang))),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": 'attachment; filename="work-list.csv"'},
    )


@routes.get("/api/sections")
async def _sections(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    lines = desk.lines.values() if query.line is None else [desk.line(query.line)]
    states = [
        state
        for line in lines
        for state in section_states(desk, line, line.sections)
        if query.section in (None, state.section) and query.crew in (None, state.crew)
    ]
    return json_response(states)


@routes.get("/api/windows")
async def _windows(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    windows = desk.windows.pending(desk.clock())
    return json_response([window for window in windows if query.line in (None, window.line)])


@routes.post("/api/windows")
async def _plan_window(request: web.Request) -> web.Response:
    desk, plan = request.app[DESK], await read_body(request, _Plan)
    if plan.line is None and len(desk.lines) > 1:
        raise InputError(f"expected a line, one of {', '.join(desk.lines)}")
    start_s = _time_s(plan.start) if plan.start else desk.clock()
    window = Window(
        id=0,
        line=next(iter(desk.lines)) if plan.line is None else plan.line,
        section=plan.section,
        start_s=start_s,
        end_s=start_s + plan.hours * HOUR_S,
        by=_text("by", plan.by, MAX_NAME),
        reason=_text("reason", plan.reason, MAX_NOTE),
    )
    return json_response(desk.plan_window(window), status=201)


@routes.delete(f"/api/windows/{ID}")
async def _end_window(request: web.Request) -> web.Response:
    return json_response(request.app[DESK].end_window(path_id(request)))


def _described(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    return json_response(desk.describe(desk.episode(path_id(request)), query.lang))


def _text(name: str, given: str, longest: int) -> str:
    """Return a person's words on one line. They go on to terminals, logs and mail."""
    text = " ".join(given.split())
    if not 0 < len(text) <= longest or not text.isprintable():
        raise InputError(f"expected 1 to {longest} printable characters in `{name}`")
    return text


def _time_s(text: str) -> float:
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError("expected a `start` such as 2027-03-01 08:30") from None
