"""The HTML routes. The server draws everything; the page's script only fetches it again."""

import functools
import itertools
import math
from pathlib import Path
from typing import Annotated

import jinja2
import msgspec
from aiohttp import web
from msgspec.structs import asdict
from yarl import URL

from railwatch.config import LineConfig
from railwatch.wording import Language, local_time, number_text, stretch_text, time_text, unit_text
from railwatch_services.alerts import Alert, Desk, wording
from railwatch_services.page import api, waveform
from railwatch_services.page.requests import DESK, ID, Selection, path_id, read_query
from railwatch_services.page.sections import section_states
from railwatch_services.page.words import WORDS

SECTIONS_PER_PAGE = 120
WORK_ITEMS_SHOWN = 50
ALERTS_SHOWN = 12
THUMBNAIL_COLUMNS = 160
PLOT_COLUMNS = 1600

routes = web.RouteTableDef()
routes.static("/static", Path(__file__).with_name("static"))

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class _LineQuery(Selection):
    page: Annotated[int, msgspec.Meta(ge=1)] = 1


@routes.get("/")
async def _line_page(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, _LineQuery)
    line = desk.line(query.line or next(iter(desk.lines)))
    query.line = line.line
    work = query.of(desk.work_list(query.lang))
    standing = Selection(line=line.line).of(desk.alerts(query.lang))
    logged = desk.history(query.lang, line=line.line, section=query.section, limit=ALERTS_SHOWN)
    return _render(
        "line.html",
        desk,
        query,
        line,
        root="./",
        work=work[:WORK_ITEMS_SHOWN],
        work_count=len(work),
        overdue_count=sum(item.due_s < desk.clock() for item in work),
        thumbnails={item.id: _plot(desk, item, THUMBNAIL_COLUMNS) for item in work[:ALERTS_SHOWN]},
        standing={alert.id: alert for alert in standing},
        logged=logged,
        windows=[w for w in desk.windows.pending(desk.clock()) if w.line == line.line],
        **_diagram(desk, line, query.page),
    )


@routes.get(f"/alerts/{ID}")
async def _alert_page(request: web.Request) -> web.Response:
    desk, query = request.app[DESK], read_query(request, Selection)
    alert = desk.describe(desk.episode(path_id(request)), query.lang)
    here = desk.history(query.lang, line=alert.line, section=alert.section, limit=ALERTS_SHOWN)
    return _render(
        "alert.html",
        desk,
        Selection(query.lang, alert.line if alert.line in desk.lines else None),
        desk.lines.get(alert.line),
        root="../",
        alert=alert,
        plot=_plot(desk, alert, PLOT_COLUMNS),
        logged=[other for other in here if other.id != alert.id],
    )


def _diagram(desk: Desk, line: LineConfig, page: int) -> dict[str, object]:
    ordered = sorted(line.sections, key=lambda section: (section.track, section.start_km))
    pages = math.ceil(len(ordered) / SECTIONS_PER_PAGE)
    first = (min(page, pages) - 1) * SECTIONS_PER_PAGE
    states = section_states(desk, line, ordered)
    shown = itertools.groupby(states[first : first + SECTIONS_PER_PAGE], lambda s: s.track)
    return {
        "states": states,
        "tracks": [(track, list(sections)) for track, sections in shown],
        "page_starts": ordered[::SECTIONS_PER_PAGE],
        "first_shown": ordered[first],
    }


def _plot(desk: Desk, alert: Alert, columns: int) -> waveform.Plot | None:
    evidence = desk.log.evidence(alert.id)
    onset_s = desk.episode(alert.id).first_seen_s
    return waveform.plot_evidence(evidence, onset_s, columns) if evidence else None


def _render(
    template: str, desk: Desk, query: Selection, line: LineConfig | None, **content: object
) -> web.Response:
    def link(path: str = "", **changes: object) -> str:
        """Return a relative address, so that a proxy may serve the page under any prefix."""
        chosen = asdict(query) | changes
        given = {k: str(v) for k, v in chosen.items() if v and (k, v) != ("page", 1)}
        return f"{content['root']}{URL(path).with_query(given)}"

    text = _templates.get_template(template).render(
        **_language_tools(query.lang),
        **content,
        link=link,
        query=query,
        line=line,
        lines=desk.lines.values(),
        crew_names={crew.id: crew.name or crew.id for crew in line.crews} if line else {},
        now_s=desk.clock(),
        can_change=desk.options.token is not None,
        max_name=api.MAX_NAME,
        max_note=api.MAX_NOTE,
        plot_size=waveform.SIZE,
    )
    response = web.Response(text=text, content_type="text/html")
    response.enable_compression()
    return response


@functools.cache
def _language_tools(language: Language) -> dict[str, object]:
    phrases = WORDS | wording.SEVERITY_NAMES | wording.RECURRENCE_NAMES
    return {
        "words": {key: text[language] for key, text in phrases.items()},
        "number": functools.partial(number_text, language=language),
        "unit": functools.partial(unit_text, language=language),
        "stretch": functools.partial(stretch_text, language=language),
        "time": functools.partial(time_text, language=language),
        "local_time": local_time,
    }
