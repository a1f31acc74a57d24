"""What `railwatch.analyze` returns."""

from html import escape
from os import PathLike
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import msgspec

from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import Finding
from railwatch.analysis.summary import Mark
from railwatch.outputs import check_outputs
from railwatch.reports import write_report
from railwatch.reports.assessment import SIGNS, actions_for, reservations, verdict_of
from railwatch.reports.spreadsheet import measurement_table
from railwatch.reports.words import MARK_COLOURS, printable
from railwatch.wording import local_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_REPR = 200
_ACTIONS_IN_NOTEBOOK = 5


class Result:
    """The judgement of one recording. Times are seconds from its first sample.

    >>> import numpy as np, railwatch
    >>> time_s = np.arange(80_000) / 8000
    >>> volts = 0.6 * np.sin(2 * np.pi * 480 * time_s) * (8 * time_s % 1 < 0.5)
    >>> result = railwatch.analyze("trc", volts, rate_hz=8000)
    >>> result
    <Result of trc, 10 s: ! Needs attention. Low receiver level (0.29... V, limit 0.4 V). ...>
    >>> result.findings[0].limit, round(result.to_dict()["level_v"], 2)
    (0.4, 0.3)
    >>> round(result.table()[0]["level_v"], 2)
    0.3
    >>> figure = result.plot("level.png")
    >>> result.report("level.html").name
    'level.html'
    """

    def __init__(self, analysis: Analysis) -> None:
        # Internal: for the command line.
        self.analysis, self._verdict = analysis, verdict_of(analysis)
        self.kind = analysis.kind.name
        self.mark: Mark = analysis.judgement.mark
        self.findings: list[Finding] = list(analysis.findings)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `railwatch analyze --json` prints."""
        analysis, verdict = self.analysis, self._verdict
        judgement, fields = analysis.judgement, dict(analysis.summary.fields)
        if judgement.outcome != analysis.summary.outcome and "verdict" in fields:
            fields["verdict"] = judgement.outcome
        content = {
            "kind": self.kind,
            "summary": " ".join([verdict.headline, *verdict.provisos]),
            "conclusive": judgement.conclusive,
            "duration_s": analysis.duration_s,
            **fields,
            "judgement": {
                "mark": self.mark,
                "text": verdict.text,
                "judged_share": round(judgement.share, 3),
                "assumptions": analysis.summary.assumptions,
                "from_s": analysis.start_s,
                "to_s": analysis.end_s,
            },
            **self._provenance(),
            "warnings": [*reservations(analysis), *analysis.warnings],
            "findings": [_finding_object(finding) for finding in self.findings],
        }
        # Through JSON, so that a figure that is not finite is None here too.
        encoded = msgspec.json.encode(content, enc_hook=lambda value: value.tolist())
        return dict(msgspec.json.decode(encoded))

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each cycle, window or shot, as `pandas.DataFrame` takes them."""
        columns, rows = measurement_table(self.analysis)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the waveform with its findings, then the kind's plots; save them if given a path."""
        from railwatch.reports.plots import save_figure
        from railwatch.reports.waveforms import whole_figure

        figure = whole_figure(self.analysis)
        if path is not None:
            save_figure(self._output(path), figure)
        return figure

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one self-contained HTML file."""
        write_report(self._output(path), self.analysis)
        return Path(path)

    def __repr__(self) -> str:
        said = f"{SIGNS[self.mark]} {self._verdict.text}. {self._verdict.headline}"
        said = shorten(printable(said), _LONGEST_REPR, placeholder=" …")
        return f"<Result of {self.kind}, {self.analysis.duration_s:.6g} s: {said}>"

    def _repr_html_(self) -> str:
        analysis, verdict, colour = self.analysis, self._verdict, MARK_COLOURS[self.mark]
        actions = actions_for(analysis)[:_ACTIONS_IN_NOTEBOOK]
        lines = [
            verdict.headline,
            *(f"{item.number}. {item.title} ({item.when}). {item.check_first}" for item in actions),
            *verdict.provisos,
            f"{self.kind}, {analysis.recording.path.name}. {verdict.judged}",
        ]
        return (
            f'<div style="border-left: 4px solid {colour}; padding-left: .6em">'
            f'<b style="color: {colour}">{SIGNS[self.mark]} {escape(verdict.text)}</b>'
            f"{''.join(f'<br>{escape(printable(line))}' for line in lines)}</div>"
        )

    def _output(self, path: str | PathLike[str]) -> Path:
        check_outputs([Path(path)], self.analysis.files())
        return Path(path)

    def _provenance(self) -> dict[str, str | None]:
        recording, is_protocol = self.analysis.recording, self.analysis.summary.protocol
        found: dict[str, str | None] = {}
        if is_protocol:
            found = {"sha256": recording.digests()[recording.path.name], "recorded_at": None}
        if recording.start_s is not None:
            found["recorded_at"] = local_time(recording.start_s).isoformat(timespec="seconds")
        return found


def _finding_object(finding: Finding) -> dict[str, Any]:
    optional = {name: getattr(finding, name) for name in ("cause", "measured", "limit", "unit")}
    return {
        "type": finding.type,
        "severity": finding.severity,
        "start_s": round(finding.start_s, 6),
        "end_s": round(finding.end_s, 6),
        "message": finding.message,
        **{name: value for name, value in optional.items() if value is not None},
        **finding.details,
    }
