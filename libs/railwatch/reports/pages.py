"""Puts a report's parts on one self-contained HTML page."""

from collections.abc import Iterator
from datetime import datetime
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
    message_of,
    verdict_of,
)
from railwatch.reports.plots import plot_uri
from railwatch.reports.traces import Envelope, findings_to_show, read_excerpts
from railwatch.reports.waveforms import close_up_uri, overview_uri
from railwatch.reports.words import period_text, printable, words_in
from railwatch.wording import quantity_text

MAX_ROWS = 1000


def render_report(analysis: Analysis) -> str:
    """Return the page about a recording. It reads the recording once more."""
    summary, signal = analysis.summary, analysis.signal
    words = words_in(summary.language)
    numbers = {id(finding): number for number, finding in enumerate(analysis.findings, start=1)}
    overview = Envelope(
        0, round(analysis.duration_s * signal.rate_hz), signal.inputs, signal.rate_hz
    )
    pictures = {
        numbers[id(excerpt.finding)]: close_up_uri(analysis, excerpt)
        for excerpt in read_excerpts(analysis, findings_to_show(analysis.findings), overview)
    }
    findings = [
        _finding_row(analysis, finding) | {"number": number, "picture": pictures.get(number)}
        for number, finding in enumerate(analysis.findings, start=1)
        if number <= MAX_ROWS or number in pictures
    ]
    return _render(
        "report.html",
        summary,
        title=summary.title
        or f"{words['protocol' if summary.protocol else 'report']}: {analysis.kind.name}",
        source=analysis.recording.path.name,
        verdict=verdict_of(analysis),
        actions=[(numbers[id(action.worst)], action) for action in actions_for(analysis)],
        caveats=caveats(analysis),
        overview=overview_uri(analysis, overview),
        findings=findings,
        finding_count=len(analysis.findings),
        pictures=pictures,
        recording=list(_recording_facts(analysis, words)),
        settings=analysis.settings.model_dump(mode="json", exclude_none=True),
    )


def render_page(title: str, summary: Summary) -> str:
    """Return a page of facts, tables and plots."""
    return _render("page.html", summary, title=title, caveats=summary.warnings)


def _render(template: str, summary: Summary, **content: object) -> str:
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
        plots=[(plot.title, plot_uri(plot)) for plot in summary.plots],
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
        "message": message_of(analysis, finding),
        "when": period_text(finding, language),
        "measured": quantity_text(finding.measured, finding.unit, language),
        "limit": quantity_text(finding.limit, finding.unit, language),
    }


def _recording_facts(analysis: Analysis, words: dict[str, str]) -> Iterator[tuple[str, str]]:
    recording = analysis.recording
    yield words["file"], recording.path.name
    yield words["format"], f"{recording.format}, {recording.rate_hz:.8g} {words['hz']}"
    yield words["length"], f"{analysis.duration_s:.6g} {words['s']}"
    yield words["channels"], ", ".join(map(str, analysis.inputs))
    yield words["scale"], ", ".join(f"{factor:g}" for factor in analysis.signal.scale)
    if recording.start_s is not None:
        yield words["recorded"], _clock_text(datetime.fromtimestamp(recording.start_s))
    else:
        yield words["saved"], _clock_text(datetime.fromtimestamp(recording.path.stat().st_mtime))
    yield words["analysed"], _clock_text(datetime.now())
    if analysis.summary.protocol:
        yield from _hashes(recording)


def _hashes(recording: Recording) -> Iterator[tuple[str, str]]:
    for name, digest in recording.digests().items():
        yield f"SHA-256, {name}" if recording.companions else "SHA-256", digest


def _clock_text(moment: datetime) -> str:
    return moment.astimezone().isoformat(" ", "seconds")
