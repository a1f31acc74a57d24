"""One alert: its advice, its evidence beside its neighbours', and what people did about it."""

from dataclasses import dataclass
from functools import lru_cache
from weakref import ReferenceType, ref

from aiohttp import web

from railwatch.kinds import load_kind
from railwatch_services.alerts import Alert, Desk
from railwatch_services.alerts.records import Episode
from railwatch_services.history.evidence import SectionTrace
from railwatch_services.page.pacing import shared_page
from railwatch_services.page.requests import DESK, ID, Selection, path_id, read_query
from railwatch_services.page.views.chart import limits_of
from railwatch_services.page.views.plots import Plot, plot_envelope
from railwatch_services.page.views.rendering import render
from railwatch_services.page.words import LEVEL, value_label

OTHERS_SHOWN = 12
_PLOT_COLUMNS = 1000
_THUMBNAIL_COLUMNS = 140
# A new alert's evidence is still coming in.
_THUMBNAIL_KEPT_S = 20

routes = web.RouteTableDef()


@dataclass(frozen=True)
class _Level:
    trace: SectionTrace
    label: str
    plot: Plot | None


@routes.get(f"/alerts/{ID}")
@shared_page
def _alert_page(request: web.Request) -> str:
    desk, language = request.app[DESK], read_query(request, Selection).lang
    episode = desk.episode(path_id(request))
    alert, line = desk.describe(episode, language), desk.lines.get(episode.subject.line)
    dossier = desk.past.evidence(episode)
    here = {
        other.id: desk.episodes.freshest(other)
        for section in alert.sections[:OTHERS_SHOWN]
        for other in desk.log.history(alert.line, section, limit=OTHERS_SHOWN + 1)
    }
    others = sorted(here.keys() - {alert.id}, reverse=True)[:OTHERS_SHOWN]
    configured = {section.id: section for section in line.sections} if line else {}
    traces = sorted(dossier.traces, key=lambda each: configured[each.section].start_km)
    return render(
        request,
        "alert.html",
        Selection(language, line.line if line else None),
        line,
        alert=alert,
        configured=configured,
        plot=_waveform(desk, episode, _PLOT_COLUMNS),
        dossier=dossier,
        levels=[_level(desk, alert, each, dossier.at_s) for each in traces],
        logged=[desk.describe(here[number], language) for number in others],
    )


def thumbnail(desk: Desk, episode: Episode) -> Plot | None:
    """Return a small picture of the onset. Making it may read samples, so it is kept a while."""
    return _thumbnail(ref(desk), episode.id, (desk.clock() + episode.id) // _THUMBNAIL_KEPT_S)


@lru_cache(maxsize=256)
def _thumbnail(weak_desk: ReferenceType[Desk], alert_id: int, _period: float) -> Plot | None:
    desk = weak_desk()
    return _waveform(desk, desk.episode(alert_id), _THUMBNAIL_COLUMNS) if desk else None


def _waveform(desk: Desk, episode: Episode, columns: int) -> Plot | None:
    shown = desk.log.evidence(episode.id) or desk.past.waveform(episode)
    if shown is None:
        return None
    first_s = shown.start_s - episode.first_seen_s
    return plot_envelope(shown.low, shown.high, first_s, shown.step_s, shown.unit, columns)


def _level(desk: Desk, alert: Alert, shown: SectionTrace, at_s: float) -> _Level:
    line, language = alert.line, alert.language
    channel, trace = desk.past.channels[line, shown.section, shown.channel], shown.trace
    config, limits = channel.config, limits_of(channel, shown.value)
    label = value_label(load_kind(config.kind), config.settings, shown.value, language)
    # The upper limit is far above a sound level, and would flatten the trace.
    limits.pop("maximum", None)
    first_s = trace.time_s[0] - at_s
    plot = plot_envelope(
        trace.min, trace.max, first_s, trace.step_s, shown.unit, _PLOT_COLUMNS, limits
    )
    return _Level(shown, label or LEVEL[language], plot)
