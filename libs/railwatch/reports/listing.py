"""The results of many recordings in one list, the worst first."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from railwatch.analysis.summary import Mark, Summary, Table
from railwatch.reports.spreadsheet import save_rows
from railwatch.reports.words import printable

CSV_COLUMNS = ("file", "mark", "verdict", "summary", "judged_share", "duration_s", "report")
_COLUMNS = ("File", "Verdict", "Result", "Judged")
# From the worst to the best.
_GROUPS = {
    "critical": "with a fault",
    "warning": "in need of attention",
    "error": "not analysed",
    "unknown": "not fully judged",
    "sound": "with no fault found",
}


@dataclass(frozen=True)
class Entry:
    """One file: the object that `analyze --json` prints for it, or why there is none."""

    file: Path
    result: dict[str, Any] | None = None
    error: str = ""
    # Its report's name, beside the index.
    report: str | None = None
    # Orders files with the same mark: the larger, the worse.
    badness: tuple[float, ...] = ()

    @property
    def group(self) -> str:
        """The judgement's mark, or "error"."""
        return str(self.result["judgement"]["mark"]) if self.result else "error"

    def to_dict(self) -> dict[str, Any]:
        """Return its item of `batch --json`."""
        content = self.result or {"error": printable(self.error)}
        report = {"report": self.report} if self.report else {}
        return {"file": printable(str(self.file)), **content, **report}


@dataclass(frozen=True)
class _Row:
    mark: Mark
    file: str
    verdict: str
    summary: str
    judged: str = ""
    link: str = ""


def worst_first(entries: Iterable[Entry]) -> list[Entry]:
    """Sort by mark, then by how far past its limit the worst finding is, then by name."""
    ranks = list(_GROUPS)
    return sorted(
        entries, key=lambda e: (ranks.index(e.group), [-part for part in e.badness], e.file)
    )


def summary_of(entries: Sequence[Entry]) -> Summary:
    """Count the files of each mark, and list them."""
    counts = Counter(entry.group for entry in entries)
    groups = ", ".join(f"{counts[name]} {words}" for name, words in _GROUPS.items() if counts[name])
    rows = list(map(_row, entries))
    cells = [(row.file, row.verdict, row.summary, row.judged) for row in rows]
    table = Table("The worst first", _COLUMNS, cells, marks=[row.mark for row in rows])
    return Summary(f"{len(entries)} file(s): {groups}.", tables=[table])


def write_listing(index: Path, table: Path, title: str, entries: Sequence[Entry]) -> None:
    """Write the page that links to each report, and the same list as CSV."""
    from railwatch.reports.pages import render

    rows = list(map(_row, entries))
    content = {"title": title, "caveats": (), "columns": _COLUMNS, "rows": rows}
    index.write_text(render("index.html", summary_of(entries), **content), encoding="utf-8")
    save_rows(table, CSV_COLUMNS, map(_csv_row, entries, rows))


def _row(entry: Entry) -> _Row:
    file = printable(str(entry.file))
    if entry.result is None:
        return _Row("unknown", file, "Not analysed", printable(entry.error))
    judgement = entry.result["judgement"]
    return _Row(
        judgement["mark"],
        file,
        judgement["text"],
        entry.result["summary"],
        f"{int(100 * judgement['judged_share'] + 1e-6)} %",
        quote(os.fsencode(entry.report or "")),
    )


def _csv_row(entry: Entry, row: _Row) -> list[object]:
    result = entry.result
    figures = (result["judgement"]["judged_share"], result["duration_s"]) if result else (None,) * 2
    return [row.file, entry.group, row.verdict, row.summary, *figures, entry.report]
