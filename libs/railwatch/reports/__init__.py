"""Terminal summaries, HTML reports and CSV exports, for any kind of analysis.

Matplotlib and Jinja are imported only when a page or a picture is written.
"""

from pathlib import Path

from railwatch.analysis.offline import Analysis
from railwatch.analysis.summary import Plot, Summary
from railwatch.reports.spreadsheet import write_csv
from railwatch.reports.terminal import print_account, print_summary

__all__ = ["print_account", "print_summary", "save_plot", "write_csv", "write_page", "write_report"]


def write_report(path: Path, analysis: Analysis) -> None:
    """Write one self-contained HTML file about a recording."""
    from railwatch.reports.pages import render_report

    path.write_text(render_report(analysis), encoding="utf-8")


def write_page(path: Path, title: str, summary: Summary) -> None:
    """Write facts, tables and plots that come from no recording as one self-contained HTML file."""
    from railwatch.reports.pages import render_page

    path.write_text(render_page(title, summary), encoding="utf-8")


def save_plot(path: Path, *plots: Plot) -> None:
    """Save plots, one above the other, as PNG, SVG or PDF by the file's extension."""
    from railwatch.reports.plots import save_plots

    save_plots(path, plots)
