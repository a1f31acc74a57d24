"""The summary on a terminal. Everything is printed as `Text`, so nothing is read as markup."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from railwatch.analysis.offline import Analysis
from railwatch.analysis.summary import Summary, Table
from railwatch.reports.assessment import (
    SIGNS,
    Action,
    actions_for,
    advice_on,
    caveats,
    grouped_by_urgency,
    in_language,
    verdict_of,
)
from railwatch.reports.words import period_text, printable, words_in

_MAX_ROWS = 60
_WIDEST = 200
_STYLES = {"sound": "green", "unknown": "cyan", "warning": "yellow", "critical": "red"}


def print_summary(console: Console, analysis: Analysis) -> None:
    """Print the verdict, what to do, and then what was measured."""
    summary, verdict = analysis.summary, verdict_of(analysis)
    words = words_in(summary.language)
    source = f"{analysis.recording.path.name}, {analysis.duration_s:.6g} {words['s']}"
    _line(console, source, "dim")
    _line(console, f"{SIGNS[verdict.mark]} {verdict.text}", f"bold {_STYLES[verdict.mark]}")
    _line(console, verdict.headline)
    for proviso in verdict.provisos:
        _line(console, proviso, "bold")
    if verdict.judged:
        _line(console, verdict.judged)
    _print_pairs(console, summary.subject, indent=0)
    if actions := actions_for(analysis):
        _heading(console, words["actions"])
        for action in actions:
            _print_action(console, action, words)
    _print_details(console, summary, [*_notes(analysis), *caveats(analysis)], verdict.test_result)


def print_account(console: Console, summary: Summary, max_rows: int = _MAX_ROWS) -> None:
    """Print a headline, facts and tables that come from no recording."""
    if summary.verdict:
        _line(console, summary.verdict, "bold")
    _line(console, summary.headline)
    _print_details(console, summary, summary.warnings, max_rows=max_rows)


def _print_action(console: Console, action: Action, words: dict[str, str]) -> None:
    severity = action.worst.severity
    title = f"{action.number}. {words[severity]}: {action.title} ({action.when})"
    _line(console, title, _STYLES[severity])
    if action.message:
        console.print(Padding(_text(console, action.message), (0, 0, 0, 3), expand=False))
    names = ("likely_cause", "check_first", "service")
    _print_pairs(console, [(words[name], getattr(action, name)) for name in names], indent=3)


def _notes(analysis: Analysis) -> Iterable[str]:
    language = analysis.summary.language
    notes = [finding for finding in analysis.findings if finding.severity == "info"]
    for first, *others in grouped_by_urgency(notes):
        more = f", +{len(others)}" if others else ""
        title = advice_on(analysis, first).title[language]
        when, message = period_text(analysis, first), in_language(analysis, first.message)
        yield f"{title} ({when}{more}). {message}"


def _print_details(
    console: Console,
    summary: Summary,
    remarks: Sequence[str],
    lead: str = "",
    max_rows: int = _MAX_ROWS,
) -> None:
    words = words_in(summary.language)
    if summary.facts or lead:
        _heading(console, words["facts"])
        if lead:
            _line(console, f"  {lead}")
        _print_pairs(console, summary.facts, indent=2)
    for table in summary.tables:
        if table.in_terminal and table.rows:
            _print_table(console, table, words, max_rows)
    if remarks:
        _heading(console, words["warnings"])
        _print_pairs(console, [("-", remark) for remark in remarks], indent=2)


def _print_table(console: Console, table: Table, words: dict[str, str], max_rows: int) -> None:
    _heading(console, table.title)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    if table.marks:
        grid.add_column()
    for name in table.columns:
        grid.add_column(_text(console, name), overflow="fold")
    for row, mark in zip_longest(table.rows[:max_rows], table.marks[:max_rows]):
        cells = (_text(console, cell) for cell in ([SIGNS[mark], *row] if mark else row))
        grid.add_row(*cells, style=None if mark == "sound" else _STYLES.get(mark))
    if not console.is_terminal:
        # A file or a pipe has no edge to wrap at.
        grid.width = console.measure(grid, options=console.options.update_width(_WIDEST)).maximum
    console.print(grid, crop=False)
    if len(table.rows) > max_rows:
        _line(console, words["rows_cut"].format(count=len(table.rows) - max_rows), "dim")


def _print_pairs(console: Console, pairs: Iterable[tuple[str, str]], indent: int) -> None:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(style="dim", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in pairs:
        grid.add_row(_text(console, name), _text(console, value))
    console.print(Padding(grid, (0, 0, 0, indent), expand=False))


def _heading(console: Console, title: str) -> None:
    _line(console, f"\n{title}", "bold")


def _line(console: Console, content: str, style: str = "") -> None:
    console.print(_text(console, content), style=style, soft_wrap=True)


def _text(console: Console, content: str) -> Text:
    # A terminal in a national code page lacks signs such as Ω.
    return Text(printable(content).encode(console.encoding, "replace").decode(console.encoding))
