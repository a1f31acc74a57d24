"""The JSON routes that change the record of work. Each may be repeated with its key."""

from http import HTTPStatus

import msgspec
from aiohttp import web

from railwatch.errors import InputError
from railwatch.wording import Text
from railwatch_services.alerts.records import HOUR_S, Window
from railwatch_services.page.logins.gate import GATE, VISITOR
from railwatch_services.page.logins.users import MAX_NAME, NAME
from railwatch_services.page.refusals import one_line
from railwatch_services.page.requests import (
    DESK,
    ID,
    Selection,
    json_response,
    path_id,
    read_body,
    read_query,
    read_time_s,
)

MAX_NOTE = 500
MAX_KEY = 128
KEY_HEADER = "Idempotency-Key"
# Stored with the name, so it is the same in every language.
TYPED_MARK = "(token)"

_NOTE = Text("note", "a field of a form")
_CAUSE = Text("cause", "a field of a form")
_REASON = Text("reason", "a field of a form")
_START = Text("start", "a field of a form")

routes = web.RouteTableDef()


class _Signed(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    by: str = ""


class _Acknowledgement(_Signed):
    note: str = ""


class _Closure(_Signed):
    cause: str


class _Plan(_Signed):
    reason: str
    hours: float
    line: str | None = None
    section: str | None = None
    start: str | None = None


@routes.post(f"/api/alerts/{ID}/acknowledge")
async def _acknowledge(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    body, alert_id = await read_body(request, _Acknowledgement), path_id(request)
    note = one_line(_NOTE, body.note, MAX_NOTE) if body.note.strip() else ""
    desk.acknowledge(alert_id, _author(request, body), note, _key(request))
    return json_response(desk.describe(desk.episode(alert_id), query.lang))


@routes.post(f"/api/alerts/{ID}/close")
async def _close(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    body, alert_id = await read_body(request, _Closure), path_id(request)
    cause = one_line(_CAUSE, body.cause, MAX_NOTE)
    desk.close_alert(alert_id, _author(request, body), cause, _key(request))
    return json_response(desk.describe(desk.episode(alert_id), query.lang))


@routes.post("/api/windows")
async def _plan_window(request: web.Request) -> web.Response:
    desk, plan = request.app[DESK], await read_body(request, _Plan)
    if plan.line is None and len(desk.lines) > 1:
        raise InputError(f"expected a line, one of {', '.join(desk.lines)}")
    start_s = read_time_s(plan.start, _START) if plan.start else desk.clock()
    window = Window(
        id=0,
        line=next(iter(desk.lines)) if plan.line is None else plan.line,
        section=plan.section,
        start_s=start_s,
        end_s=start_s + plan.hours * HOUR_S,
        by=_author(request, plan),
        reason=one_line(_REASON, plan.reason, MAX_NOTE),
    )
    return json_response(desk.plan_window(window, _key(request)), HTTPStatus.CREATED)


@routes.delete(f"/api/windows/{ID}")
async def _end_window(request: web.Request) -> web.Response:
    body = await read_body(request, _Signed)
    by = _author(request, body) if body.by or request[VISITOR].name else TYPED_MARK
    return json_response(request.app[DESK].end_window(path_id(request), by))


def _author(request: web.Request, body: _Signed) -> str:
    """A login signs with its own name. The shared token cannot pass for a login."""
    if name := request[VISITOR].name:
        return name
    typed = one_line(NAME, body.by, MAX_NAME)
    return f"{typed} {TYPED_MARK}" if request.app[GATE].users.find(typed) else typed


def _key(request: web.Request) -> str | None:
    key = request.headers.get(KEY_HEADER, "")
    if len(key) > MAX_KEY or not (key.isascii() and key.isprintable()):
        raise InputError(f"expected at most {MAX_KEY} ASCII characters in {KEY_HEADER}")
    return key or None
