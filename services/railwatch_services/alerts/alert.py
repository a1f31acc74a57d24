"""An episode as people and scripts see it."""

from collections.abc import Iterable
from typing import Literal

import msgspec

from railwatch.analysis.advice import SERVICE_NAMES, Service
from railwatch.analysis.results import Severity
from railwatch.config import LineConfig
from railwatch.wording import Language, Text, stretch_text
from railwatch_services.alerts import wording
from railwatch_services.alerts.records import Episode, Recurrence, Signature

State = Literal["open", "acknowledged", "cleared", "closed"]

_COLLECTOR = Text("collector {}: {}")
_SECTIONS_NAMED = 8


class Alert(msgspec.Struct, frozen=True, kw_only=True):
    """The JSON of `/api/alerts`. Its phrases are in `language`."""

    id: int
    line: str
    # Empty, like `channel`, for a fault of a whole collector.
    section: str
    channel: str
    collector: str
    sections: list[str]
    kind: str
    type: str
    cause: str | None
    severity: Severity
    service: Service
    # None for a fault of the data, which goes to the operators.
    crew: str | None
    state: State
    recurrence: Recurrence | None
    returns: int
    paged: bool
    planned: bool
    started_s: float
    ended_s: float | None
    due_s: float
    measured: float | None
    limit: float | None
    unit: str | None
    acknowledged: Signature | None
    closed: Signature | None
    # The analyser's own sentence, always in English.
    message: str
    language: Language
    title: str
    place: str
    reading: str
    status: str
    likely_cause: str
    check_first: str
    service_name: str
    link: str


class Describer:
    """Adds to an episode its place, crew and advice."""

    def __init__(self, lines: Iterable[LineConfig], public_url: str) -> None:
        self.public_url = public_url
        self._lines = {line.line: line for line in lines}
        self._sections = {
            (line.line, section.id): section
            for line in self._lines.values()
            for section in line.sections
        }
        self._languages = {
            (line.line, crew.id): crew.language
            for line in self._lines.values()
            for crew in line.crews
        }

    def describe(self, episode: Episode, language: Language | None = None) -> Alert:
        """Describe an episode, by default in its crew's language."""
        subject, finding, advice = episode.subject, episode.finding, wording.advice_of(episode)
        section = self._sections.get((subject.line, subject.section))
        crew = section.crew if section and not subject.is_data_fault else None
        language = language or self._languages.get((subject.line, crew or ""), "en")
        return Alert(
            id=episode.id,
            line=subject.line,
            section=subject.section,
            channel=subject.channel,
            collector=subject.collector,
            sections=episode.sections,
            kind=episode.kind,
            type=subject.type,
            cause=subject.cause,
            severity=episode.severity,
            service=advice.service,
            crew=crew,
            state=_state(episode),
            recurrence=episode.recurrence,
            returns=episode.returns,
            paged=episode.paged,
            planned=episode.planned,
            started_s=episode.started_s,
            ended_s=episode.ended_s,
            due_s=episode.due_s,
            measured=finding.measured,
            limit=finding.limit,
            unit=finding.unit,
            acknowledged=episode.acknowledged,
            closed=episode.closed,
            message=finding.message,
            language=language,
            title=advice.title[language],
            place=self._place(episode, language),
            reading=wording.reading_text(finding, language),
            status=wording.status_text(episode, language),
            likely_cause=advice.likely_cause[language],
            check_first=advice.check_first[language],
            service_name=SERVICE_NAMES[advice.service][language],
            link=f"{self.public_url}/alerts/{episode.id}",
        )

    def _place(self, episode: Episode, language: Language) -> str:
        subject = episode.subject
        line = self._lines.get(subject.line)
        parts = [line.name if line and line.name else subject.line]
        if subject.collector:
            named = episode.sections[:_SECTIONS_NAMED]
            sections = ", ".join(named) + ("…" if len(episode.sections) > len(named) else "")
            parts.append(_COLLECTOR[language].format(subject.collector, sections))
        elif section := self._sections.get((subject.line, subject.section)):
            parts.append(f"{section.id} ({section.name})" if section.name else section.id)
            parts.append(stretch_text(section.start_km, section.end_km, language))
        else:
            parts.append(subject.section)
        return ", ".join(parts)


def _state(episode: Episode) -> State:
    if episode.closed:
        return "closed"
    if not episode.is_standing:
        return "cleared"
    return "acknowledged" if episode.acknowledged else "open"
