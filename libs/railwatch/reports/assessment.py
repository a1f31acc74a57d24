"""Turns findings into a verdict and a list of what to do, the same for a page and a terminal."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from railwatch.analysis.advice import SERVICE_NAMES, Advice
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.reports.words import period_text, words_in

Level = Literal["sound", "unknown", "warning", "critical"]
# A sign beside each colour, for monochrome print and for readers who can't tell red from green.
SIGNS = {"sound": "✓", "unknown": "?", "info": "i", "warning": "!", "critical": "✕"}


@dataclass(frozen=True)
class Verdict:
    """The first line of every account."""

    level: Level
    text: str


@dataclass(frozen=True)
class Action:
    """All findings of one type and cause, told through the worst of them."""

    worst: Finding
    title: str
    when: str
    message: str
    likely_cause: str
    check_first: str
    service: str


def verdict_of(analysis: Analysis) -> Verdict:
    """Judge by the findings about the track. Faults of the data only make the verdict unsure."""
    summary, words = analysis.summary, words_in(analysis.summary.language)
    severities = {item.severity for item in analysis.findings if item.type not in DATA_ADVICE}
    level: Level
    is_flawed = severities - {"info"} or not summary.conclusive
    if summary.protocol and summary.verdict and is_flawed:
        return Verdict("critical", summary.verdict)
    if "critical" in severities:
        level = wording = "critical"
    elif "warning" in severities:
        level = wording = "warning"
    elif not summary.conclusive:
        level = wording = "unknown"
    elif any(item.type in DATA_ADVICE for item in analysis.findings):
        return Verdict("unknown", summary.verdict or words["verdict_partial"])
    else:
        level = wording = "sound"
    return Verdict(level, summary.verdict or words[f"verdict_{wording}"])


def actions_for(analysis: Analysis) -> list[Action]:
    """Return what needs doing, most urgent first."""
    language = analysis.summary.language
    actions = []
    for worst, *others in grouped_by_urgency(analysis.findings):
        if worst.severity == "info":
            continue
        advice, when = advice_on(analysis, worst), period_text(worst, language)
        if others:
            when = words_in(language)["times"].format(count=len(others) + 1, when=when)
        actions.append(
            Action(
                worst,
                advice.title[language],
                when,
                message_of(analysis, worst),
                advice.likely_cause[language],
                advice.check_first[language],
                SERVICE_NAMES[advice.service][language],
            )
        )
    return actions


def grouped_by_urgency(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Group by type and cause. Both the groups and their members come worst first."""
    groups: dict[tuple[str, str | None], list[Finding]] = {}
    for finding in sorted(findings, key=_urgency, reverse=True):
        groups.setdefault((finding.type, finding.cause), []).append(finding)
    return list(groups.values())


def advice_on(analysis: Analysis, finding: Finding) -> Advice:
    """Look in the analysis's own kind, which need not be a registered one."""
    advice = {**analysis.kind.advice, **DATA_ADVICE}
    return advice.get(f"{finding.type}.{finding.cause}") or advice[finding.type]


def message_of(analysis: Analysis, finding: Finding) -> str:
    """Return the finding's message, unless it is about the data and in the wrong language."""
    is_foreign = finding.type in DATA_ADVICE and analysis.summary.language != "en"
    return "" if is_foreign else finding.message


def caveats(analysis: Analysis) -> list[str]:
    """Return the warnings that don't merely repeat a finding."""
    told = tuple({item.message for item in analysis.findings if item.type in DATA_ADVICE})
    return [warning for warning in analysis.warnings if not warning.endswith(told)]


def _urgency(finding: Finding) -> tuple[int, bool, float, float]:
    excess = 0.0
    if finding.measured is not None and finding.limit:
        excess = abs(finding.measured / finding.limit - 1)
    is_alarm = finding.severity != "info"
    return (
        SEVERITY_RANK[finding.severity],
        is_alarm and finding.type not in DATA_ADVICE,
        excess,
        finding.end_s - finding.start_s,
    )
