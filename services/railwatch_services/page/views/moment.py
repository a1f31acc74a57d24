"""The line as it was at a chosen moment, with the trains around it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

import msgspec
from aiohttp import web

from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.config import SectionConfig
from railwatch.history.passages import Passage
from railwatch.line.trains import Train
from railwatch_services.alerts import Desk
from railwatch_services.alerts.channels import HEALTH_KEPT_S
from railwatch_services.alerts.log import ChannelKey
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.worklist import by_urgency
from railwatch_services.page.overview import OVERVIEWS, by_section
from railwatch_services.page.pacing import shared_page
from railwatch_services.page.requests import DESK, read_query, read_time_s
from railwatch_services.page.sections import (
    ChannelReading,
    SectionState,
    channel_status,
    detects_trains,
    own_alerts,
    section_state,
    severities,
)
from railwatch_services.page.views.line import WORK_ITEMS_SHOWN, PagedQuery, by_track, notes_of
from railwatch_services.page.views.rendering import render
from railwatch_services.page.views.time_distance import Events, Sheet, graph_of

SPANS_S = (300, 900, 3600, 21600)
MAX_PASSAGES = 200
MAX_ALERTS = 2000
# Results are always a moment late.
_LATEST_AGO_S = 3
_EARLIEST_S = 86400
_SHARE_STEPS = 150

routes = web.RouteTableDef()


class _MomentQuery(PagedQuery):
    at: str | None = None
    span: Annotated[int, msgspec.Meta(ge=10, le=SPANS_S[-1])] = SPANS_S[1]


@routes.get("/past")
@shared_page
def _moment_page(request: web.Request) -> str:
    desk, query = request.app[DESK], read_query(request, _MomentQuery)
    line, now_s = query.settle_line(desk), desk.clock()
    at_s = min(read_time_s(query.at) if query.at else math.inf, now_s - _LATEST_AGO_S)
    at_s = max(math.floor(at_s), _EARLIEST_S)
    query.at = str(at_s)
    layout = request.app[OVERVIEWS].of(line).layout
    page = layout.page(query.page, query.section)
    sections = layout.pages[page - 1]
    to_s = min(at_s + query.span / 2, max(now_s, at_s + query.span / 20))
    sheet = Sheet(to_s - query.span, to_s, now_s)
    logged = desk.log.history(line.line, limit=MAX_ALERTS, from_s=sheet.from_s, to_s=to_s)
    around = [desk.episodes.freshest(episode) for episode in logged]
    stood = desk.log.history(line.line, limit=MAX_ALERTS, from_s=at_s, to_s=at_s + 1)
    standing = by_urgency(map(desk.episodes.freshest, stood))
    covering = by_section(standing)
    windows = desk.windows.between(line.line, None, sheet.from_s, to_s)
    maintained = {window.section for window in windows if window.start_s <= at_s < window.end_s}
    passages = {
        section.id: desk.past.passages(line.line, section.id, sheet.from_s, to_s, MAX_PASSAGES)
        for section in sections
    }
    shares = {
        section.id: desk.past.trace(
            desk.past.find(line.line, section.id).key, sheet.from_s, to_s, _SHARE_STEPS, "occupied"
        )
        for section in sections
    }
    states = [
        _state(desk, line.line, s, covering.get(s.id, ()), passages[s.id], maintained, at_s)
        for s in sections
    ]
    tracks = by_track(states)
    return render(
        request,
        "moment.html",
        query,
        line,
        at_s=at_s,
        spans_s=SPANS_S,
        sheet=sheet,
        graphs=[
            graph_of(sheet, *track, Events(passages, shares, by_section(around), windows))
            for track in tracks
        ],
        is_cut=len(around) >= MAX_ALERTS or any(len(p) >= MAX_PASSAGES for p in passages.values()),
        layout=layout,
        page=page,
        page_severities=_page_severities(standing, layout.page_of),
        tracks=tracks,
        notes=notes_of(states, covering, query.lang),
        heads={t.sections[-1]: t for _, track in tracks for t in _trains(track, passages, at_s)},
        standing=[desk.describe(episode, query.lang) for episode in standing[:WORK_ITEMS_SHOWN]],
        standing_count=len(standing),
    )


def _page_severities(standing: Sequence[Episode], page_of: dict[str, int]) -> dict[int | None, str]:
    worst_last = sorted(standing, key=lambda episode: episode.severity == "critical")
    return {page_of.get(name): e.severity for e in worst_last for name in e.sections}


def _trains(
    track: Sequence[SectionState], passages: Mapping[str, Sequence[Passage]], at_s: float
) -> Iterator[Train]:
    """A run of occupied sections is a train, whose head is in the one that it entered last."""
    for is_train, run in itertools.groupby(track, lambda s: s.occupied and s.status != "critical"):
        entered_s = {s.section: _entered_s(passages[s.section], at_s) or 0.0 for s in run}
        if is_train:
            sections = sorted(entered_s, key=entered_s.__getitem__)
            is_falling = sections != list(entered_s)
            yield Train(sections, -1 if is_falling else 0, None, entered_s[sections[-1]])


def _entered_s(passages: Sequence[Passage], at_s: float) -> float | None:
    return next((p.start_s for p in passages if p.start_s < at_s + 1 and at_s < p.end_s), None)


def _state(
    desk: Desk,
    line: str,
    section: SectionConfig,
    alerts: Sequence[Episode],
    passages: Sequence[Passage],
    maintained: set[str | None],
    at_s: float,
) -> SectionState:
    keys = [(line, section.id, channel.id) for channel in section.channels]
    measured = [desk.past.at(key, at_s) for key in keys]
    readings = [_reading(desk, *each, alerts, at_s) for each in zip(keys, measured, strict=True)]
    shares = [values["occupied"] for values in measured if "occupied" in values]
    # Where the seconds have expired, `occupied` is a share of the minute, and passages are exact.
    has_train = _entered_s(passages, at_s) is not None or 1 in shares
    is_exact = not any(shares) or any(detects_trains(c.kind) for c in section.channels)
    is_clear = bool(shares) and all(measured) and is_exact
    occupied = True if has_train else False if is_clear else None
    maintenance = not maintained.isdisjoint((None, section.id))
    return section_state(line, section, readings, alerts, occupied, maintenance)


def _reading(
    desk: Desk, key: ChannelKey, measured: dict[str, float], alerts: Sequence[Episode], at_s: float
) -> ChannelReading:
    kind, health = desk.past.channels[key].config.kind, measured.get("health")
    own = own_alerts(key, kind, alerts)
    if measured and health is None:
        earlier = desk.past.trace(key, at_s - HEALTH_KEPT_S, at_s, 12, "health").mean
        health = next((each for each in reversed(earlier) if each is not None), None)
    contradicts = "critical" in severities(own) and (health or 0.0) > HEALTH_AT_LIMIT
    if contradicts or any(episode.subject.is_data_fault for episode in own):
        health = None
    status = channel_status(severities(own), not measured, health)
    idle = status == "unknown" and not (own or detects_trains(kind))
    return ChannelReading(key[2], kind, status, not measured, health, None, idle)
