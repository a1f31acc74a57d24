"""An episode as people and scripts see it."""

from collections.abc import Iterable, Sequence
from typing import Literal

import msgspec

from railwatch.analysis.advice import SERVICE_NAMES, Service
from railwatch.analysis.results import Severity
from railwatch.config import LineConfig, SectionConfig
from railwatch.line.verdicts import Symptom
from railwatch.wording import Language, Text, retell, stretch_text
from railwatch_services.alerts import wording
from railwatch_services.alerts.advice import advice_of, advice_on
from railwatch_services.alerts.records import Action, Episode, Recurrence, Signature

State = Literal["open", "acknowledged", "cleared", "closed", "withdrawn"]

_COLLECTOR = Text("collector {}: {}")
_SECTIONS_NAMED = 8


class Explained(msgspec.Struct, frozen=True, kw_only=True):
    """An analyser's finding that an alert's cause accounts for."""

    section: str
    channel: str
    type: str
    severity: Severity
    title: str
    reading: str
    detail: str
    started_s: float
    ended_s: float | None


class Alert(msgspec.Struct, frozen=True, kw_only=True):
    """The JSON of `/api/alerts`. Its phrases are in `language`."""

    id: int
    line: str
    # Empty, like `channel`, for a collector, a supply or the weather.
    section: str
    channel: str
    collector: str
    supply: str
    sections: list[str]
    kind: str
    type: str
    cause: str | None
    severity: Severity
    service: Service
    # None for a fault of the data, which goes to the operators.
    crew: str | None
    # The crews of all its sections.
    crews: list[str]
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
    actions: list[Action]
    # For a closed alert whose fault is still there: when a new one opens.
    reopens_s: float | None
    explained: list[Explained]
    # The finding's own sentence: always in English, and in `language` where it can be retold.
    message: str
    detail: str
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

    def describe(
        self,
        episode: Episode,
        actions: list[Action],
        reopens_s: float | None,
        language: Language | None = None,
    ) -> Alert:
        """Describe an episode, by default in its crew's language."""
        subject, finding, advice = episode.subject, episode.finding, advice_of(episode)
        section = self._sections.get((subject.line, subject.section or episode.first_section))
        crew = section.crew if section and not subject.is_data_fault else None
        covered = self._covered(episode) if crew else []
        language = language or self._languages.get((subject.line, crew or ""), "en")
        return Alert(
            id=episode.id,
            line=subject.line,
            section=subject.section,
            channel=subject.channel,
            collector=subject.collector,
            supply=subject.supply,
            sections=episode.sections,
            kind=episode.kind,
            type=subject.type,
            cause=subject.cause,
            severity=episode.severity,
            service=advice.service,
            crew=crew,
            crews=list(dict.fromkeys(each.crew for each in covered)),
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
            actions=actions,
            reopens_s=reopens_s,
            explained=[self._explained(episode, each, language) for each in episode.explained],
            message=finding.message,
            detail=retell(finding.message, language) or finding.message,
            language=language,
            title=advice.title[language],
            place=self._place(episode, language),
            reading=wording.reading_text(finding, section, language),
            status=wording.status_text(episode, actions, reopens_s, language),
            likely_cause=advice.likely_cause[language],
            check_first=advice.check_first[language],
            service_name=SERVICE_NAMES[advice.service][language],
            link=f"{self.public_url}/alerts/{episode.id}",
        )

    def _covered(self, episode: Episode) -> list[SectionConfig]:
        known = (self._sections.get((episode.subject.line, name)) for name in episode.sections)
        return [section for section in known if section]

    def _explained(self, episode: Episode, symptom: Symptom, language: Language) -> Explained:
        finding, offset_s = symptom.finding, episode.clock_offset_s
        section = self._sections.get((episode.subject.line, symptom.section))
        return Explained(
            section=symptom.section,
            channel=symptom.channel,
            type=finding.type,
            severity=finding.severity,
            title=advice_on(symptom.kind, finding.type, finding.cause).title[language],
            reading=wording.reading_text(finding, section, language),
            detail=retell(finding.message, language) or finding.message,
            started_s=finding.start_s + offset_s,
            ended_s=None if finding.open and episode.is_standing else finding.end_s + offset_s,
        )

    def _place(self, episode: Episode, language: Language) -> str:
        subject = episode.subject
        line = self._lines.get(subject.line)
        parts = [line.name if line and line.name else subject.line]
        if subject.collector:
            parts.append(_COLLECTOR[language].format(subject.collector, _listed(episode.sections)))
        elif len(episode.sections) > 1 or not subject.section:
            parts.append(_listed(episode.sections))
            if covered := self._covered(episode):
                ends_km = min(s.start_km for s in covered), max(s.end_km for s in covered)
                parts.append(stretch_text(*ends_km, language))
        elif section := self._sections.get((subject.line, subject.section)):
            parts.append(f"{section.id} ({section.name})" if section.name else section.id)
            parts.append(stretch_text(section.start_km, section.end_km, language))
        else:
            parts.append(subject.section)
        return ", ".join(parts)


def _listed(sections: Sequence[str]) -> str:
    return ", ".join(sections[:_SECTIONS_NAMED]) + ("…" if len(sections) > _SECTIONS_NAMED else "")


def _state(episode: Episode) -> State:
    if episode.withdrawn:
        return "withdrawn"
    if episode.closed:
        return "closed"
    if not episode.is_standing:
        return "cleared"
    return "acknowledged" if episode.acknowledged else "open"
