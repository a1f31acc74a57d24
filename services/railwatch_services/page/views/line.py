"""The line as it stands: its sections, the work list, the latest alerts and maintenance."""

import itertools
from collections.abc import Iterable
from typing import Annotated

import msgspec
from aiohttp import web

from railwatch.wording import Language
from railwatch_services.alerts.advice import advice_of
from railwatch_services.alerts.records import DAY_S, Episode
from railwatch_services.page.overview import OVERVIEWS, Layout
from railwatch_services.page.pacing import shared_page
from railwatch_services.page.requests import DESK, LATEST_S, Selection, read_query
from railwatch_services.page.sections import SectionState
from railwatch_services.page.views.alert import thumbnail
from railwatch_services.page.views.rendering import render

WORK_ITEMS_SHOWN = 50
ALERTS_SHOWN = 12
WINDOWS_SHOWN = 30

routes = web.RouteTableDef()


class PagedQuery(Selection):
    """For a view that shows a long line a page at a time."""

    page: Annotated[int, msgspec.Meta(ge=1)] | None = None


@routes.get("/")
@shared_page
def _line_page(request: web.Request) -> str:
    desk, query = request.app[DESK], read_query(request, PagedQuery)
    line, overviews = query.settle_line(desk), request.app[OVERVIEWS]
    overview, all_work, now_s = overviews.of(line), overviews.work(line), desk.clock()
    layout = overview.layout
    work = [episode for episode in all_work if _is_chosen(episode, query, layout)]
    page = layout.page(query.page, query.section)
    states = [overview.state(section) for section in layout.pages[page - 1]]
    windows = desk.windows.between(line.line, None, now_s - DAY_S, LATEST_S)
    windows.sort(key=lambda window: window.end_s <= max(now_s, window.start_s))
    return render(
        request,
        "line.html",
        query,
        line,
        layout=layout,
        page=page,
        tally=overview.tally,
        severities=[episode.severity for episode in overview.standing],
        lingering=[desk.describe(each, query.lang) for each in overview.lingering[:ALERTS_SHOWN]],
        tracks=by_track(states),
        notes=notes_of(states, overview.covering, query.lang),
        heads=overview.heads,
        work=[desk.describe(episode, query.lang) for episode in work[:WORK_ITEMS_SHOWN]],
        work_count=len(work),
        hidden_work_count=len(all_work) - len(work),
        overdue_count=sum(episode.due_s < now_s for episode in all_work),
        thumbnails={episode.id: thumbnail(desk, episode) for episode in work[:ALERTS_SHOWN]},
        logged=desk.history(query.lang, line=line.line, limit=ALERTS_SHOWN),
        windows=windows[:WINDOWS_SHOWN],
        window_count=len(windows),
    )


def by_track(states: Iterable[SectionState]) -> list[tuple[str, list[SectionState]]]:
    """Group sections that are in the layout's order."""
    return [(track, list(group)) for track, group in itertools.groupby(states, lambda s: s.track)]


def notes_of(
    states: Iterable[SectionState], covering: dict[str, list[Episode]], language: Language
) -> dict[str, tuple[Episode, str, int]]:
    """Return each section's most urgent alert, its title, and how many more the section has."""
    return {
        state.section: (alerts[0], advice_of(alerts[0]).title[language], len(alerts) - 1)
        for state in states
        if (alerts := covering.get(state.section))
    }


def _is_chosen(episode: Episode, query: Selection, layout: Layout) -> bool:
    """As `Selection.of`, but without describing thousands of episodes to show fifty."""
    if query.section is not None and query.section not in episode.sections:
        return False
    covered = (layout.sections[name] for name in episode.sections if name in layout.sections)
    return query.crew is None or (
        not episode.subject.is_data_fault and any(each.crew == query.crew for each in covered)
    )
