"""The monthly report: what failed, how fast it was answered, what is weak, and what is due."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

from railwatch.analysis.summary import Mark, Summary
from railwatch.history.cells import BY_HOUR, DAY_S, HOUR_S
from railwatch.history.papers import Cell, Figures, write_paper
from railwatch.kinds import load_kind
from railwatch.wording import Language, Text, local_time, number_text, retell, time_text, unit_text
from railwatch_services.alerts.advice import advice_of
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.worklist import work_items
from railwatch_services.history.folder import Folder

WEAKEST_SHOWN = 10
# A level within this multiple of its limit is marked.
_THIN_MARGIN = 1.25

_TITLE = Text("Monthly report")
_HEADLINE = Text("Failures: {failures:d}, of them critical: {critical:d}. Awaiting work: {due:d}.")
_GAPS = Text(
    "The receivers' levels cover only {share:.0f} % of this time. The rest was not watched."
)
_SECTION, _FAULT, _FAILURES = Text("Section"), Text("Fault"), Text("Failures")
_TO_ACKNOWLEDGE = Text("Median time to acknowledge, min")
_TO_MEND = Text("Median time to mend, h")
_COUNTS = _FAILURES, Text("Critical"), Text("Mended"), _TO_ACKNOWLEDGE, _TO_MEND
_UNANSWERED, _OUTAGES = Text("Never acknowledged"), Text("Faults of the data")
_MADE, _WATCHED = Text("Made", "a report's date"), Text("Time with data")
_BY_CAUSE, _BY_SECTION = Text("Failures by cause"), Text("Failures by section")
_FOUND, _FOUND_COLUMNS = Text("Causes that crews found"), (_FAULT, Text("Cause found"), _FAILURES)
_WEAKEST = Text("The weakest circuits")
_WEAKEST_COLUMNS = (
    _SECTION,
    Text("Channel"),
    Text("Level"),
    Text("Lowest hour"),
    Text("Limit"),
    Text("Unit"),
    Text("Margin, %"),
)
_DUE = Text("Due next")
_DUE_COLUMNS = Text("Due"), _SECTION, _FAULT, Text("Remarks"), Text("Alert")
_MAINTENANCE = Text("Maintenance")


@dataclass(frozen=True)
class _Failure:
    """Both times count from the moment that the alert was raised."""

    episode: Episode
    to_acknowledge_s: float | None
    to_mend_s: float | None


def write_monthly(path: Path, folder: Folder, month: date, now_s: float, language: Language) -> int:
    """Write the report on the failures that began in a local month, and return their number."""
    following = (month + timedelta(days=31)).replace(day=1)
    from_s, to_s = (datetime.combine(day, time()).timestamp() for day in (month, following))
    began = [e for e in folder.episodes(from_s, to_s) if e.first_seen_s >= from_s]
    failures = [_failure(folder, episode) for episode in began if episode.is_failure]
    count, critical, _, to_acknowledge, to_mend = _counts(failures)
    due, share = _due(folder, now_s, language), _watched_share(folder, from_s, min(to_s, now_s))
    facts: list[tuple[Text, Cell]] = [
        (_TO_ACKNOWLEDGE, to_acknowledge),
        (_TO_MEND, to_mend),
        (_UNANSWERED, sum(failure.to_acknowledge_s is None for failure in failures)),
        (_OUTAGES, sum(episode.subject.is_data_fault for episode in began)),
        (_WATCHED, None if share is None else f"{number_text(100 * share, language, 1)} %"),
        (_MADE, time_text(now_s, language)),
    ]
    summary = Summary(
        _HEADLINE.say(
            language, failures=count, critical=critical, due=sum(r[4] is not None for r in due.rows)
        ),
        facts=[(name[language], _fact(value, language)) for name, value in facts],
        warnings=[_GAPS.say(language, share=100 * share)]
        if share is not None and share < 0.99
        else [],
        language=language,
        title=f"{_TITLE[language]}: {folder.line.name or folder.line.line}, {month:%Y-%m}",
    )
    tables = [
        _grouped(_BY_CAUSE, _FAULT, failures, lambda e: [advice_of(e).title[language]], language),
        _grouped(_BY_SECTION, _SECTION, failures, lambda e: e.sections, language),
        _found(failures, language),
        _weakest(folder, from_s, to_s, language),
        due,
    ]
    write_paper(path, summary, tables)
    return len(failures)


def _fact(value: Cell, language: Language) -> str:
    if isinstance(value, float):
        return number_text(value, language)
    return "–" if value is None else str(value)


def _failure(folder: Folder, episode: Episode) -> _Failure:
    """Closing an alert acknowledges it too. A fault that cleared by itself was not mended."""
    actions = folder.log.actions(episode.id)
    answered_s = min((action.at_s for action in actions), default=None)
    mended_s = episode.closed.at_s if episode.closed else None
    return _Failure(
        episode,
        *(None if at_s is None else at_s - episode.raised_s for at_s in (answered_s, mended_s)),
    )


def _counts(failures: Sequence[_Failure]) -> list[Cell]:
    def median(times_s: Iterable[float | None], unit_s: float) -> float | None:
        known = [time_s / unit_s for time_s in times_s if time_s is not None]
        return round(statistics.median(known), 2) if known else None

    return [
        len(failures),
        sum(failure.episode.severity == "critical" for failure in failures),
        sum(failure.to_mend_s is not None for failure in failures),
        median((failure.to_acknowledge_s for failure in failures), 60),
        median((failure.to_mend_s for failure in failures), HOUR_S),
    ]


def _figures(
    title: Text,
    columns: Iterable[Text],
    rows: list[list[Cell]],
    language: Language,
    marks: Sequence[Mark] = (),
) -> Figures:
    return Figures(title[language], [column[language] for column in columns], rows, marks)


def _grouped(
    title: Text,
    heading: Text,
    failures: Sequence[_Failure],
    names_of: Callable[[Episode], Iterable[str]],
    language: Language,
) -> Figures:
    groups: defaultdict[str, list[_Failure]] = defaultdict(list)
    for failure in failures:
        for name in names_of(failure.episode):
            groups[name].append(failure)
    ranked = sorted(groups, key=lambda name: -len(groups[name]))
    return _figures(
        title, (heading, *_COUNTS), [[n, *_counts(groups[n])] for n in ranked], language
    )


def _found(failures: Sequence[_Failure], language: Language) -> Figures:
    episodes = (failure.episode for failure in failures)
    found = Counter((advice_of(e).title[language], e.closed.note) for e in episodes if e.closed)
    rows: list[list[Cell]] = [[*names, count] for names, count in found.most_common()]
    return _figures(_FOUND, _FOUND_COLUMNS, rows, language)


def _watched_share(folder: Folder, from_s: float, to_s: float) -> float | None:
    recall = folder.recall
    watched_s = [
        float(recall.readings(key, channel.value, from_s, to_s, finest=BY_HOUR).seconds.sum())
        for key, channel in recall.channels.items()
        if channel.level
    ]
    return min(1.0, statistics.mean(watched_s) / (to_s - from_s)) if watched_s else None


def _margins(folder: Folder, from_s: float, to_s: float) -> Iterator[tuple[float, list[Cell], str]]:
    for key, channel in folder.recall.channels.items():
        settings = channel.config.settings
        if trend := load_kind(channel.config.kind).trend_for(settings):
            hours = folder.recall.readings(key, trend.value, from_s, to_s, finest=BY_HOUR)
            if len(hours.value) and (limit := trend.lower_limit(settings)):
                lowest, usual = (float(f"{x:.3g}") for x in hours.quantiles(0, 0.5))
                yield lowest / limit, [*key[1:], usual, lowest, limit], trend.unit


def _weakest(folder: Folder, from_s: float, to_s: float, language: Language) -> Figures:
    weakest = sorted(_margins(folder, from_s, to_s), key=lambda each: each[0])[:WEAKEST_SHOWN]
    rows = [
        [*cells, unit_text(unit, language), round(100 * (ratio - 1))]
        for ratio, cells, unit in weakest
    ]
    marks: list[Mark] = [
        "critical" if ratio < 1 else "warning" if ratio < _THIN_MARGIN else "sound"
        for ratio, _, _ in weakest
    ]
    return _figures(_WEAKEST, _WEAKEST_COLUMNS, rows, language, marks)


def _due(folder: Folder, now_s: float, language: Language) -> Figures:
    """List the work that stands today, forecast declines included, and a month's maintenance."""
    line = folder.line.line
    items: list[tuple[float, list[Cell], Mark]] = []
    for episode in work_items(
        e for e in folder.log.recent_episodes(now_s) if e.subject.line == line
    ):
        message, title = episode.finding.message, advice_of(episode).title[language]
        cells: list[Cell] = [
            ", ".join(episode.sections),
            title,
            retell(message, language) or message,
        ]
        mark: Mark = "critical" if episode.severity == "critical" else "warning"
        items.append((episode.due_s, [*cells, episode.id], mark))
    for window in folder.windows(now_s, now_s + 31 * DAY_S):
        cells = [window.section or line, _MAINTENANCE[language], window.reason, None]
        items.append((window.start_s, cells, "unknown"))
    items.sort(key=lambda item: item[0])
    rows = [[local_time(due_s).date(), *cells] for due_s, cells, _ in items]
    return _figures(_DUE, _DUE_COLUMNS, rows, language, [mark for _, _, mark in items])
