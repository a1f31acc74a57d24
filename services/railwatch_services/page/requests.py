"""Reading a request, and answering with JSON."""

import contextlib
import math
from collections.abc import Iterable
from http import HTTPStatus
from typing import TypeVar

import msgspec
from aiohttp import hdrs, web

from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.wording import LANGUAGES, Language, Text
from railwatch.wording.moments import read_typed_time
from railwatch_services.alerts import Alert, Desk
from railwatch_services.page.refusals import Refusal

DESK = web.AppKey("desk", Desk)
# A number in a path. The bound keeps it within SQLite's integers.
ID = "{id:[0-9]{1,18}}"
LANGUAGE_COOKIE = "railwatch-language"
# The page's script sends it, and needs only the parts that change.
REFRESH_HEADER = "X-Railwatch-Refresh"
# The year 2200.
LATEST_S = 7_258_118_400.0

NO_SECTION = Text("there is no section '{name}'")
_NO_CREW = Text("there is no crew '{name}'")
_NO_LINE = Text("there is no line '{name}'; expected one of {names}")
_NO_TIME = Text("expected a time such as 2027-03-01 08:30 in the {field}")
_ADDRESS = Text("address", "a field of a form")

Shape = TypeVar("Shape")


class Selection(msgspec.Struct):
    """The query that every list takes."""

    lang: Language = "en"
    line: str | None = None
    section: str | None = None
    crew: str | None = None

    def of(self, alerts: Iterable[Alert]) -> list[Alert]:
        """Return the alerts that were asked for."""
        return [
            alert
            for alert in alerts
            if self.line in (None, alert.line)
            and self.section in (None, *alert.sections)
            and self.crew in (None, *alert.crews)
        ]

    def check(self, desk: Desk) -> None:
        """Refuse a name that is not configured: an empty list would read as good news."""
        if self.line is not None and self.line not in desk.lines:
            names = ", ".join(desk.lines)
            raise Refusal(HTTPStatus.NOT_FOUND, _NO_LINE, name=self.line, names=names)
        if not self._lines_with_section(desk):
            raise Refusal(HTTPStatus.NOT_FOUND, NO_SECTION, name=self.section)
        crews = (crew.id for line in self.lines(desk) for crew in line.crews)
        if self.crew is not None and self.crew not in crews:
            raise Refusal(HTTPStatus.NOT_FOUND, _NO_CREW, name=self.crew)

    def lines(self, desk: Desk) -> list[LineConfig]:
        """Return the line that was asked for, or all."""
        return [line for line in desk.lines.values() if self.line in (None, line.line)]

    def settle_line(self, desk: Desk) -> LineConfig:
        """Choose the first line that fits, for a page that shows one."""
        line = self._lines_with_section(desk)[0]
        self.line = line.line
        return line

    def _lines_with_section(self, desk: Desk) -> list[LineConfig]:
        return [
            line
            for line in self.lines(desk)
            if self.section is None or any(each.id == self.section for each in line.sections)
        ]


Query = TypeVar("Query", bound=Selection)


def json_response(content: object, status: int = 200) -> web.Response:
    """Answer with strict JSON."""
    body = msgspec.json.encode(content, enc_hook=lambda value: value.tolist())
    return web.Response(body=body, status=status, content_type="application/json")


def is_api(request: web.Request) -> bool:
    """Return whether the address is for programs."""
    return request.path.startswith("/api/") or request.path == "/metrics"


def language_of(request: web.Request) -> Language:
    """Return the language that the address names, or else the reader's usual one."""
    named = request.query.get("lang", "")
    return named if named in LANGUAGES else usual_language(request)


def usual_language(request: web.Request) -> Language:
    """Return the language that was last chosen, or else the one that the browser likes best."""
    liked = []
    for entry in request.headers.get(hdrs.ACCEPT_LANGUAGE, "").split(","):
        tag, _, weight = entry.replace(" ", "").lower().partition(";q=")
        with contextlib.suppress(ValueError):
            liked.append((float(weight or 1), tag.replace("-", "_")))
    tags = [tag for weight, tag in sorted(liked, key=lambda pair: -pair[0]) if weight > 0]
    known = {code.lower(): code for code in LANGUAGES}
    wanted = [request.cookies.get(LANGUAGE_COOKIE, "").lower()]
    wanted += [form for tag in tags for form in (tag, tag.partition("_")[0])]
    return next((known[code] for code in wanted if code in known), "en")


def read_query(request: web.Request, shape: type[Query]) -> Query:
    """Return the query's parameters. An empty one counts as absent."""
    given = {name: value for name, value in request.query.items() if value}
    if not is_api(request):
        given["lang"] = language_of(request)
    try:
        query = msgspec.convert(given, shape, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"unusable query: {error}") from error
    query.check(request.app[DESK])
    return query


async def read_body(request: web.Request, shape: type[Shape]) -> Shape:
    """Return the request's JSON. No body is an empty object."""
    try:
        return msgspec.json.decode(await request.read() or b"{}", type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError, web.RequestPayloadError) as error:
        raise InputError(f"unusable request: {error}") from error


def read_time_s(text: str, field: Text = _ADDRESS) -> float:
    """Read Unix time or ISO 8601. Without a zone, it is the service's."""
    if math.isnan(time_s := read_typed_time(text)):
        raise Refusal(HTTPStatus.BAD_REQUEST, _NO_TIME, field=field)
    return min(max(time_s, 0.0), LATEST_S)


def path_id(request: web.Request) -> int:
    """Return the number in the path."""
    return int(request.match_info["id"])
