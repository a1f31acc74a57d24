"""Puts a report's parts on one self-contained HTML page."""

import time
from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from railwatch import __version__
from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import Finding
from railwatch.analysis.summary import Summary
from railwatch.recordings import Recording
from railwatch.reports.assessment import (
    SIGNS,
    actions_for,
    advice_on,
    caveats,
    in_language,
    verdict_of,
)
from railwatch.reports.plots import plot_picture
from railwatch.reports.settings_words import settings_in_words
from railwatch.reports.traces import empty_overview, findings_to_show, read_excerpts
from railwatch.reports.waveforms import close_up_picture, overview_picture
from railwatch.reports.words import period_text, printable, seconds_text, words_in
from railwatch.wording import quantity_text, time_text

MAX_ROWS = 1000


def render_report(analysis: Analysis) -> str:
    """Return the page about a recording. It reads the recording once more."""
    summary, actions = analysis.summary, actions_for(analysis)
    words, overview = words_in(summary.language), empty_overview(analysis)
    anchors = {id(item): f"finding-{n}" for n, item in enumerate(analysis.findings, start=1)}
    numbers = {id(item): action.number for action in actions for item in action.findings}
    shown = [] if analysis.kind.logged else findings_to_show(analysis.findings)
    pictures = {
        anchors[id(excerpt.finding)]: close_up_picture(analysis, excerpt)
        for excerpt in read_excerpts(analysis, shown, overview)
    }
    findings = [
        _finding_row(analysis, item)
        | {"number": numbers.get(id(item)), "anchor": anchors[id(item)]}
        for index, item in enumerate(analysis.findings)
        if index < MAX_ROWS or anchors[id(item)] in pictures
    ]
    return render(
        "report.html",
        summary,
        title=summary.title
        or f"{words['protocol' if summary.protocol else 'report']}: {analysis.kind.name}",
        source=analysis.recording.path.name,
        subject=[*summary.subject, *(_dates(analysis) if summary.protocol else ())],
        verdict=verdict_of(analysis),
        actions=[(anchors[id(action.worst)], action) for action in actions],
        caveats=caveats(analysis),
        overview=overview_picture(analysis, overview),
        findings=findings,
        finding_count=len(analysis.findings),
        pictures=pictures,
        recording=list(_recording_facts(analysis, words)),
        settings=settings_in_words(analysis),
    )


def render_page(title: str, summary: Summary) -> str:
    """Return a page of facts, tables and plots."""
    return render("page.html", summary, title=title, caveats=summary.warnings)


def render(template: str, summary: Summary, **content: object) -> str:
    """Fill in a template that extends page.html."""
    is_measured = "recording" in content
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    return environment.get_template(template).render(
        summary=summary,
        words=words_in(summary.language),
        plots=[(plot.title, plot_picture(plot, show_gaps=is_measured)) for plot in summary.plots],
        signs=SIGNS,
        max_rows=MAX_ROWS,
        version=__version__,
        **content,
    )


def _finding_row(analysis: Analysis, finding: Finding) -> dict[str, Any]:
    language = analysis.summary.language
    return {
        "severity": finding.severity,
        "title": advice_on(analysis, finding).title[language],
        "message": in_language(analysis, finding.message),
        "when": period_text(analysis, finding),
        "measured": quantity_text(finding.measured, finding.unit, language),
        "limit": quantity_text(finding.limit, finding.unit, language),
    }


def _recording_facts(analysis: Analysis, words: dict[str, str]) -> Iterator[tuple[str, str]]:
    recording, language = analysis.recording, analysis.summary.language
    rate = quantity_text(recording.rate_hz, "Hz", language, digits=8)
    yield words["file"], recording.path.name
    yield words["format"], f"{recording.format}, {rate}"
    yield words["length"], quantity_text(recording.duration_s, "s", language, digits=6)
    if len(analysis.part) < recording.samples:
        yield words["part"], seconds_text(analysis.start_s, analysis.end_s, language)
    yield words["channels"], ", ".join(map(str, analysis.inputs))
    factors = (quantity_text(factor, None, language, digits=6) for factor in analysis.signal.scale)
    yield words["scale"], "; ".join(factors)
    yield from _dates(analysis)
    yield words["analysed"], time_text(time.time(), language, seconds=True)
    if analysis.summary.protocol:
        yield from _hashes(recording)


def _dates(analysis: Analysis) -> Iterator[tuple[str, str]]:
    recording, language = analysis.recording, analysis.summary.language
    words = words_in(language)
    if recording.start_s is not None:
        yield words["recorded"], time_text(recording.start_s, language, seconds=True)
    elif recording.path.is_file():
        yield words["saved"], time_text(recording.path.stat().st_mtime, language, seconds=True)


def _hashes(recording: Recording) -> Iterator[tuple[str, str]]:
    for name, digest in recording.digests().items():
        yield f"SHA-256, {name}" if recording.companions else "SHA-256", digest
