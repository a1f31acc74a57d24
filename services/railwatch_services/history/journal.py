"""The measurement journal: a row for each circuit and day, ready for a signature."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

from railwatch.analysis.kind import Level
from railwatch.analysis.summary import Mark, Summary
from railwatch.config import SectionConfig
from railwatch.errors import InputError
from railwatch.history.cells import BY_MINUTE, DAY_S, HOUR_S
from railwatch.history.limits import LEAST_KNOWN_S, Readings
from railwatch.history.papers import Cell, Figures, is_table_of, is_untouched_workbook, write_paper
from railwatch.kinds import load_kind
from railwatch.wording import (
    LANGUAGES,
    Language,
    Text,
    local_time,
    number_text,
    stretch_text,
    time_text,
    unit_text,
)
from railwatch_services.alerts.advice import advice_of
from railwatch_services.alerts.records import Episode, Window
from railwatch_services.history.channel import KeptChannel
from railwatch_services.history.folder import Folder, by_section, until_s
from railwatch_services.history.recall import MAX_PASSAGES

MAX_DAYS = 400
MAX_ROWS = 1_000_000

_WATCHED_SHARE = 0.9
_TITLE = Text("Measurement journal")
_METHOD = Text(
    "Levels are the median, the lowest and the highest minute of the clear section. The residual "
    "is that of the day's worst train, and the code current that of the weakest minute."
)
_NO_WEATHER = Text("Weather is filled in only where it caused an alert.")
_FROM, _TO = Text("From", "a time"), Text("To", "a time")
_VERDICTS: dict[Mark, Text] = {
    "sound": Text("Within the norm"),
    "unknown": Text("Too little data"),
    "warning": Text("See the remarks"),
    "critical": Text("Outside the norm"),
}
_NO_DATA, _MAINTENANCE, _WET = Text("No data"), Text("Maintenance"), Text("Wet ballast")
_NORMS = Text("norm {level} {unit}, residual up to {residual} {unit}")
_COLUMNS = {
    "date": Text("Date"),
    "section": Text("Section"),
    "channel": Text("Channel"),
    "level": Text("Level"),
    "lowest": Text("Lowest"),
    "highest": Text("Highest"),
    "minimum": Text("Norm, from"),
    "maximum": Text("Norm, to"),
    "residual": Text("Residual"),
    "max_residual": Text("Residual's norm"),
    "unit": Text("Unit"),
    "code": Text("Code current, A"),
    "trains": Text("Trains"),
    "hours": Text("Hours of data"),
    "weather": Text("Weather"),
    "verdict": Text("Result"),
    "remarks": Text("Remarks"),
    "signature": Text("Signature"),
}
# On a page each circuit has a table of its own, and these stand in its heading.
_IN_HEADING = ("section", "channel", "minimum", "maximum", "max_residual", "unit")


@dataclass(frozen=True)
class _Day:
    date: date
    from_s: float
    to_s: float


@dataclass(frozen=True)
class _Entry:
    cells: dict[str, Cell]
    mark: Mark


def write_journal(
    path: Path, folder: Folder, from_s: float, to_s: float, language: Language
) -> int:
    """Write the journal, by local days, and return its number of rows."""
    if to_s - from_s > MAX_DAYS * DAY_S:
        raise InputError(f"a journal may cover {MAX_DAYS} days; ask for a shorter time")
    days = list(_days(from_s, to_s))
    if len(days) * len(folder.line.sections) > MAX_ROWS:
        raise InputError(f"a journal may have {MAX_ROWS:,} rows; ask for a shorter time")
    episodes, windows = by_section(folder.episodes(from_s, to_s)), folder.windows(from_s, to_s)
    circuits = [
        _Circuit(folder, section, channel, episodes[section.id], windows, language)
        for section in folder.line.sections
        for channel in _measured(folder, section)
    ]
    entries = [circuit.entries(days) for circuit in circuits]
    if path.suffix.lower() == ".html":
        shown = [name for name in _COLUMNS if name not in _IN_HEADING]
        tables = [
            _table(c.heading(), shown, rows, language)
            for c, rows in zip(circuits, entries, strict=True)
        ]
    else:
        by_day = list(itertools.chain(*zip(*entries, strict=True)))
        tables = [_table(_TITLE[language], list(_COLUMNS), by_day, language)]
    name = folder.line.name or folder.line.line
    summary = Summary(
        f"{_METHOD[language]} {_NO_WEATHER[language]}",
        facts=[
            (_FROM[language], time_text(from_s, language)),
            (_TO[language], time_text(to_s, language)),
        ],
        language=language,
        title=f"{_TITLE[language]}: {name}",
    )
    write_paper(path, summary, tables, is_form=True)
    return len(circuits) * len(days)


def is_journal(path: Path) -> bool:
    """Return whether this file is an earlier journal."""
    headers = (
        [column[language] for column in list(_COLUMNS.values())[:3]] for language in LANGUAGES
    )
    return is_untouched_workbook(path) or any(is_table_of(path, header) for header in headers)


def _days(from_s: float, to_s: float) -> Iterator[_Day]:
    while from_s < to_s:
        day = local_time(from_s).date()
        midnight_s = datetime.combine(day + timedelta(days=1), time()).timestamp()
        yield _Day(day, from_s, min(midnight_s, to_s))
        from_s = midnight_s


def _table(
    title: str, names: Sequence[str], entries: Sequence[_Entry], language: Language
) -> Figures:
    rows = [[entry.cells.get(name) for name in names] for entry in entries]
    columns = [_COLUMNS[name][language] for name in names]
    return Figures(title, columns, rows, [entry.mark for entry in entries])


def _channels(folder: Folder, section: SectionConfig) -> list[KeptChannel]:
    return [folder.recall.channels[folder.line.line, section.id, c.id] for c in section.channels]


def _carries_code(channel: KeptChannel) -> bool:
    """A cab code is the one signal that wears as a current, and detects no train."""
    trend = load_kind(channel.config.kind).trend
    return trend is not None and trend.unit == "A" and channel.level is None


def _measured(folder: Folder, section: SectionConfig) -> list[KeptChannel]:
    """Return the channels that get rows: the receivers, or else the cab code."""
    channels = _channels(folder, section)
    return [c for c in channels if c.level] or [c for c in channels if _carries_code(c)][:1]


@dataclass(frozen=True)
class _Circuit:
    folder: Folder
    section: SectionConfig
    channel: KeptChannel
    episodes: list[Episode]
    windows: list[Window]
    language: Language

    def heading(self) -> str:
        section, language = self.section, self.language
        parts = [
            section.id,
            self.channel.key[2],
            stretch_text(section.start_km, section.end_km, language),
        ]
        if norm := self.channel.level:
            least, residual = (number_text(x, language) for x in (norm.minimum, norm.max_residual))
            level = (
                f"{least}–{number_text(norm.maximum, language)}" if norm.maximum else f"≥ {least}"
            )
            unit = unit_text(norm.unit, language)
            parts.append(_NORMS.say(language, level=level, residual=residual, unit=unit))
        return " · ".join(parts)

    def entries(self, days: Sequence[_Day]) -> list[_Entry]:
        span, norm = (days[0].from_s, days[-1].to_s), self.channel.level
        readings = {"hours": self._minutes(self.channel, self.channel.value, span)}
        if norm:
            readings["level"] = self._minutes(self.channel, norm.clear, span)
        for code in filter(_carries_code, reversed(_channels(self.folder, self.section))):
            if trend := load_kind(code.config.kind).trend:
                readings["code"] = self._minutes(code, trend.value, span)
        return [
            self._entry(
                day, {name: each.between(day.from_s, day.to_s) for name, each in readings.items()}
            )
            for day in days
        ]

    def _minutes(self, channel: KeptChannel, value: str, span: tuple[float, float]) -> Readings:
        return self.folder.recall.readings(channel.key, value, *span, finest=BY_MINUTE)

    def _entry(self, day: _Day, readings: dict[str, Readings]) -> _Entry:
        language, watched_s = self.language, float(readings["hours"].seconds.sum())
        cells: dict[str, Cell] = {"date": day.date, "section": self.section.id}
        cells |= {"channel": self.channel.key[2], "hours": round(watched_s / HOUR_S, 2)}
        if "code" in readings and len(code := _settled(readings["code"]).value):
            cells["code"] = _rounded(code.min())
        norm = self.channel.level
        is_outside = norm is not None and self._measure(
            day, _settled(readings["level"]), norm, cells
        )
        stood = [e for e in self.episodes if e.first_seen_s < day.to_s and until_s(e) >= day.from_s]
        remarks = [f"{advice_of(e).title[language]} (№ {e.id})" for e in stood] + [
            f"{_MAINTENANCE[language]}: {window.reason}"
            for window in self.windows
            if window.section in (None, self.section.id)
            and window.start_s < day.to_s
            and window.end_s > day.from_s
        ]
        cells["remarks"] = "; ".join(remarks[:8] + ["…"] * (len(remarks) > 8)) or None
        cells["weather"] = (
            _WET[language] if any(e.subject.type == "weather" for e in stood) else None
        )
        is_known = ("level" if norm else "code") in cells
        mark: Mark = "sound"
        if is_outside:
            mark = "critical"
        elif any(episode.is_failure for episode in stood):
            mark = "warning"
        elif not is_known or (norm and watched_s < _WATCHED_SHARE * (day.to_s - day.from_s)):
            mark = "unknown"
        cells["verdict"] = (_VERDICTS[mark] if watched_s or mark != "unknown" else _NO_DATA)[
            language
        ]
        return _Entry(cells, mark)

    def _measure(self, day: _Day, clear: Readings, norm: Level, cells: dict[str, Cell]) -> bool:
        """Fill in the levels, and return whether any is outside the norm."""
        cells |= {
            "minimum": norm.minimum,
            "maximum": norm.maximum,
            "max_residual": norm.max_residual,
        }
        cells["unit"] = unit_text(norm.unit, self.language)
        passages = self.folder.recall.passages_of(self.channel, day.from_s, day.to_s, MAX_PASSAGES)
        cells["trains"] = sum(passage.start_s >= day.from_s for passage in passages)
        residual = max((p.residual_v for p in passages if p.residual_v is not None), default=None)
        is_outside = False
        if residual is not None:
            cells["residual"], is_outside = _rounded(residual), residual > norm.max_residual
        if len(clear.value):
            lowest, level, highest = map(_rounded, clear.quantiles(0, 0.5, 1))
            cells |= {"level": level, "lowest": lowest, "highest": highest}
            is_outside |= lowest < norm.minimum or highest > (norm.maximum or highest)
        return is_outside


def _settled(minutes: Readings) -> Readings:
    """Leave out the minutes that have only a train's edge, unless there are no others."""
    settled = minutes.seconds >= LEAST_KNOWN_S
    return minutes.where(settled) if settled.any() else minutes


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
