"""What every route shares: the token, refusals, and reading a request."""

import hmac
from collections.abc import Iterable
from typing import TypeVar

import msgspec
from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from railwatch.errors import InputError
from railwatch.wording import Language
from railwatch_services.alerts import Alert, Desk
from railwatch_services.alerts.desk import NotFound

DESK = web.AppKey("desk", Desk)
# A number in a path. The bound keeps it within SQLite's integers.
ID = "{id:[0-9]{1,18}}"

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}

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
            and self.crew in (None, alert.crew)
        ]

    def check(self, desk: Desk) -> None:
        """Refuse a name that is not configured: an empty list would read as good news."""
        lines = [desk.line(self.line)] if self.line is not None else desk.lines.values()
        if self.section not in (None, *(s.id for line in lines for s in line.sections)):
            raise NotFound(f"there is no section {self.section!r}")
        if self.crew not in (None, *(crew.id for line in lines for crew in line.crews)):
            raise NotFound(f"there is no crew {self.crew!r}")


Query = TypeVar("Query", bound=Selection)


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Demand the token for every method that could change something, whatever the route."""
    reads = request.method in (hdrs.METH_GET, hdrs.METH_HEAD)
    refusal = None if reads else _check_token(request)
    try:
        response = await handler(request) if refusal is None else refusal
    except NotFound as error:
        response = _refusal(404, str(error))
    except InputError as error:
        response = _refusal(400, str(error))
    except web.HTTPRequestEntityTooLarge:
        response = _refusal(413, f"a request may hold {request.client_max_size} bytes at most")
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def json_response(content: object, status: int = 200) -> web.Response:
    """Answer with strict JSON."""
    body = msgspec.json.encode(content, enc_hook=lambda value: value.tolist())
    return web.Response(body=body, status=status, content_type="application/json")


def read_query(request: web.Request, shape: type[Query]) -> Query:
    """Return the query's parameters. An empty one counts as absent."""
    given = {name: value for name, value in request.query.items() if value}
    try:
        query = msgspec.convert(given, shape, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"unusable query: {error}") from error
    query.check(request.app[DESK])
    return query


async def read_body(request: web.Request, shape: type[Shape]) -> Shape:
    """Return the request's JSON."""
    try:
        return msgspec.json.decode(await request.read(), type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError, web.RequestPayloadError) as error:
        raise InputError(f"unusable request: {error}") from error


def path_id(request: web.Request) -> int:
    """Return the number in the path."""
    return int(request.match_info["id"])


def _check_token(request: web.Request) -> web.Response | None:
    token = request.app[DESK].options.token
    if token is None:
        return _refusal(403, "this service is read-only: it was started without RAILWATCH_TOKEN")
    scheme, _, given = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    if scheme.lower() == "bearer" and given.isascii() and hmac.compare_digest(given.strip(), token):
        return None
    refusal = _refusal(401, "the token is missing or wrong")
    refusal.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
    return refusal


def _refusal(status: int, reason: str) -> web.Response:
    return json_response({"error": reason}, status)
