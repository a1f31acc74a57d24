"""Fills in a template, in the reader's language."""

import functools
from collections.abc import Callable
from datetime import datetime

import jinja2
from aiohttp import web
from msgspec.structs import asdict
from yarl import URL

from railwatch.config import LineConfig
from railwatch.kinds import load_kind
from railwatch.wording import (
    LANGUAGES,
    Language,
    Text,
    language_name,
    local_time,
    number_text,
    quantity_text,
    stretch_text,
    time_text,
    unit_text,
)
from railwatch_services.page.actions import MAX_NOTE
from railwatch_services.page.logins import users
from railwatch_services.page.logins.gate import GATE, VISITOR, Visitor
from railwatch_services.page.requests import (
    DESK,
    REFRESH_HEADER,
    Selection,
    language_of,
    usual_language,
)
from railwatch_services.page.views.plots import SIZE
from railwatch_services.page.words import WORDS

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("railwatch_services.page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render(
    request: web.Request,
    template: str,
    query: Selection,
    line: LineConfig | None,
    /,
    **content: object,
) -> str:
    """Return a page. Its addresses are relative, so that a proxy may serve it under any prefix."""
    desk, visitor = request.app[DESK], request.get(VISITOR) or Visitor()
    root = "../" * (request.rel_url.raw_path.count("/") - 1) or "./"
    # Where it is the reader's usual one, a shared address leaves the language to its next reader.
    language = query.lang if query.lang != usual_language(request) else None
    has_logins = request.app[GATE].users.exist()
    may_read = visitor.may("viewer") or not desk.options.require_login

    def address(path: str = "", /, **values: object) -> str:
        values = {"lang": language, "line": line and line.line} | values
        given = {name: str(value) for name, value in values.items() if value is not None}
        return f"{root}{path}{URL().with_query(given)}"

    def here(**changes: object) -> str:
        path = request.rel_url.raw_path.lstrip("/")
        settled = {name: value for name, value in asdict(query).items() if value is not None}
        return address(path, **dict(request.query) | settled | {"lang": language} | changes)

    return _templates.get_template(template).render(
        **_language_tools(query.lang),
        **content,
        root=root,
        address=address,
        here=here,
        query=query,
        line=line,
        lines=list(desk.lines.values()) if may_read else [],
        line_severities=_line_severities(request) if may_read else {},
        crew_names={crew.id: crew.name or crew.id for crew in line.crews} if line else {},
        now_s=desk.clock(),
        is_refresh=REFRESH_HEADER in request.headers,
        visitor=visitor,
        has_logins=has_logins,
        asks_token=not visitor.name and desk.options.token is not None,
    )


def refusal_page(request: web.Request, status: int, reason: str) -> web.Response:
    """Return a page that says why, or that asks for a login."""
    query = Selection(language_of(request))
    text = render(request, "refusal.html", query, None, status=status, reason=reason)
    return web.Response(text=text, status=status, content_type="text/html")


def _line_severities(request: web.Request) -> dict[str, str]:
    desk, worst = request.app[DESK], dict[str, str]()
    for episode in desk.episodes.standing() if len(desk.lines) > 1 else ():
        if worst.get(episode.subject.line) != "critical":
            worst[episode.subject.line] = episode.severity
    return worst


@functools.cache
def _language_tools(language: Language) -> dict[str, object]:
    def spoken(write: Callable[..., str]) -> Callable[..., str]:
        return functools.partial(write, language=language)

    def driver(kind: str, name: str | None) -> str:
        label = load_kind(kind).labels.get(name or "")
        return label[language] if label else ""

    return {
        "Text": lambda english, context=None: Text(english, context)[language],
        "words": {key: text[language] for key, text in WORDS.items()},
        "languages": {code: language_name(code) for code in LANGUAGES},
        "number": spoken(number_text),
        "quantity": spoken(quantity_text),
        "unit": spoken(unit_text),
        "stretch": spoken(stretch_text),
        "time": spoken(time_text),
        "duration": spoken(duration_text),
        "driver": driver,
        "local_time": local_time,
        "form_time": form_time,
        "roles": users.ROLES,
        "max_name": users.MAX_NAME,
        "password_length": (users.SHORTEST_PASSWORD, users.LONGEST_PASSWORD),
        "max_note": MAX_NOTE,
        "plot_size": SIZE,
    }


_DURATIONS = (
    (86400, Text("{count} d", "a length of time")),
    (3600, Text("{count} h", "a length of time")),
    (60, Text("{count} min", "a length of time")),
    (1, Text("{count} s", "a length of time")),
)


def duration_text(duration_s: float, language: Language) -> str:
    """Write a length of time in its two largest units."""
    left_s, parts = round(abs(duration_s)), list[str]()
    for unit_s, phrase in _DURATIONS:
        count, left_s = divmod(left_s, unit_s)
        if count or parts:
            parts.append(phrase.say(language, count=count) if count else "")
    return " ".join(parts[:2]).strip() or _DURATIONS[-1][1].say(language, count=0)


def form_time(time_s: float) -> str:
    """Write a time as a form's field takes it."""
    return datetime.fromtimestamp(time_s).isoformat(timespec="seconds")
