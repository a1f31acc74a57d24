"""What stands before every route: who may ask, and how a refusal looks."""

from http import HTTPStatus

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from railwatch.errors import InputError
from railwatch.wording import LANGUAGES, Text
from railwatch_services.alerts.desk import NotFound
from railwatch_services.page.logins.gate import GATE, READING, VISITOR
from railwatch_services.page.logins.users import Role
from railwatch_services.page.pacing import PACER
from railwatch_services.page.refusals import NO_SUCH_PAGE, Refusal, reason_text
from railwatch_services.page.requests import (
    DESK,
    LANGUAGE_COOKIE,
    REFRESH_HEADER,
    is_api,
    json_response,
    language_of,
)
from railwatch_services.page.views.rendering import refusal_page

# The routes that differ from the rule: a viewer to read, and a crew member to change anything.
_ROLES: dict[str, Role | None] = {
    "/healthz": None,
    "/readyz": None,
    "/static": None,
    "/api/session": None,
    "/api/session/password": "viewer",
    "/api/users": "admin",
    "/users": "admin",
}
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'"
_LANGUAGE_KEPT_S = 400 * 86400
_TOO_LARGE = Text("a request may hold {limit:d} bytes at most")


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Demand a role for every method that could change something, whatever the route."""
    try:
        request[VISITOR] = await request.app[GATE].admit(request, _role_needed(request))
        response = await handler(request)
    except InputError as error:
        response = _refuse(request, error)
    except web.HTTPNotFound:
        response = _refuse(request, Refusal(HTTPStatus.NOT_FOUND, NO_SUCH_PAGE))
    except web.HTTPRequestEntityTooLarge as error:
        response = _refuse(
            request, Refusal(error.status, _TOO_LARGE, limit=request.client_max_size)
        )
    if request.method not in READING and response.status < HTTPStatus.BAD_REQUEST:
        request.app[PACER].forget()
    _add_headers(request, response)
    return response


def _role_needed(request: web.Request) -> Role | None:
    resource = request.match_info.route.resource
    if resource and resource.canonical in _ROLES:
        return _ROLES[resource.canonical]
    if request.method not in READING:
        return "crew"
    return "viewer" if request.app[DESK].options.require_login else None


def _refuse(request: web.Request, error: InputError) -> web.Response:
    status: int = HTTPStatus.NOT_FOUND if isinstance(error, NotFound) else HTTPStatus.BAD_REQUEST
    status, headers = (error.status, error.headers) if isinstance(error, Refusal) else (status, {})
    reason = reason_text(error, status, language_of(request))
    if is_api(request) and "text/html" not in request.headers.get(hdrs.ACCEPT, ""):
        response = json_response({"error": reason}, status)
    else:
        response = refusal_page(request, status, reason)
    response.headers.update(headers)
    return response


def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    visitor = request.get(VISITOR)
    # Another site's frame could trick someone who is signed in into pressing a button.
    framing = "; frame-ancestors 'self'" if visitor and visitor.name else ""
    # A stored page would come back with Back, and show its old states as the present.
    is_file = isinstance(response, web.FileResponse)
    for name, value in {
        "Content-Security-Policy": _POLICY + framing,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-cache" if is_file else "no-store",
    }.items():
        response.headers.setdefault(name, value)
    chosen = request.query.get("lang", "")
    is_visit = response.content_type == "text/html" and REFRESH_HEADER not in request.headers
    if chosen in LANGUAGES and is_visit:
        response.set_cookie(LANGUAGE_COOKIE, chosen, max_age=_LANGUAGE_KEPT_S, samesite="Lax")
