"""Words a judgement and what to do about it, the same for a page, a terminal and a script."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from railwatch.analysis.advice import SERVICE_NAMES, Advice
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.judgement import SOUND_SHARE
from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.analysis.summary import Mark
from railwatch.line.advice import LINE_ADVICE
from railwatch.reports.words import period_text, words_in
from railwatch.wording import Text, quantity_text, retell

# A sign beside each colour, for monochrome print and for readers who can't tell red from green.
SIGNS = {"sound": "✓", "unknown": "?", "info": "i", "warning": "!", "critical": "✕"}
_MARK_OF_OUTCOME = {"pass": "sound", "fail": "critical", "incomplete": "unknown"}
_FAULTS_IN_HEADLINE = 4
_JUDGED = Text("{percent:d} % of the recording was judged.")
_ONLY_JUDGED = Text("Only {percent:d} % of the recording could be judged.")
_UNHEALTHY = Text("Health is only {health:.2f}.")
_WITH_LIMIT = Text("{fault} ({measured}, limit {limit})")
_MORE_FAULTS = Text("and {count:d} more")


@dataclass(frozen=True)
class Verdict:
    """The top of every account."""

    mark: Mark
    text: str
    # The faults by name, with their worst figures, and then what was measured.
    headline: str
    # The share of the recording that was judged, as a sentence, unless that opens the headline.
    judged: str
    # What qualifies the verdict: doubts and assumptions.
    provisos: list[str]
    # A test's result, where it is not the verdict: a train may pass on a track that has a fault.
    test_result: str


@dataclass(frozen=True)
class Action:
    """All findings of one type and cause, told through the worst. They share its number."""

    number: int
    findings: list[Finding]
    title: str
    when: str
    message: str
    likely_cause: str
    check_first: str
    service: str

    @property
    def worst(self) -> Finding:
        """The finding that the words are about."""
        return self.findings[0]


def verdict_of(analysis: Analysis) -> Verdict:
    """Put the analysis's judgement in words."""
    summary, judgement = analysis.summary, analysis.judgement
    language, mark, outcome = summary.language, judgement.mark, judgement.outcome
    wording: str = mark
    if mark == "unknown":
        wording = "partial" if judgement.conclusive else "doubt" if judgement.doubts else mark
    text, headline = words_in(language)[f"verdict_{wording}"], summary.headline
    test_result = summary.verdict if outcome == summary.outcome else None
    if test_result and outcome and _MARK_OF_OUTCOME[outcome] == mark:
        text, test_result = test_result, None
    if judgement.faults:
        headline = f"{_fault_names(analysis)} {headline}"
    elif mark == "warning":
        headline = f"{_UNHEALTHY.say(language, health=summary.fields['health'])} {headline}"
    judged = _share_text(analysis)
    if _is_partial(analysis) and not judgement.faults:
        headline, judged = f"{judged} {headline}", ""
    elif mark == "unknown" and not judgement.conclusive and judgement.share:
        # What is lacking here is not time.
        judged = ""
    return Verdict(
        mark,
        text,
        headline,
        judged,
        [in_language(analysis, item) for item in (*judgement.doubts, *summary.assumptions)],
        test_result or "",
    )


def reservations(analysis: Analysis) -> Iterator[str]:
    """Yield what the judgement itself has against the recording."""
    yield from analysis.judgement.doubts
    if _is_partial(analysis):
        yield _share_text(analysis)


def _is_partial(analysis: Analysis) -> bool:
    return 0 < analysis.judgement.share < SOUND_SHARE and analysis.judgement.mark != "sound"


def _share_text(analysis: Analysis) -> str:
    # So that 100 % means all of it, and 0 % none.
    share = analysis.judgement.share
    percent = max(math.floor(round(100 * share, 6)), math.ceil(share))
    phrase = _ONLY_JUDGED if _is_partial(analysis) else _JUDGED
    return phrase.say(analysis.summary.language, percent=percent)


def _fault_names(analysis: Analysis) -> str:
    language = analysis.summary.language
    names: dict[str, str] = {}
    for worst, *_ in grouped_by_urgency(analysis.judgement.faults):
        name = title = advice_on(analysis, worst).title[language]
        if worst.measured is not None and worst.limit is not None:
            measured, limit = (
                quantity_text(value, worst.unit, language)
                for value in (worst.measured, worst.limit)
            )
            name = _WITH_LIMIT.say(language, fault=title, measured=measured, limit=limit)
        names.setdefault(title, name)
    shown = list(names.values())[:_FAULTS_IN_HEADLINE]
    if more := len(names) - len(shown):
        shown.append(_MORE_FAULTS.say(language, count=more))
    return f"{'; '.join(shown)}."


def actions_for(analysis: Analysis) -> list[Action]:
    """Return what needs doing, most urgent first."""
    language = analysis.summary.language
    alarms = (finding for finding in analysis.findings if finding.severity != "info")
    actions = []
    for number, group in enumerate(grouped_by_urgency(alarms), start=1):
        advice, when = advice_on(analysis, group[0]), period_text(analysis, group[0])
        if len(group) > 1:
            when = words_in(language)["times"].format(count=len(group), when=when)
        actions.append(
            Action(
                number,
                group,
                advice.title[language],
                when,
                in_language(analysis, group[0].message),
                advice.likely_cause[language],
                advice.check_first[language],
                SERVICE_NAMES[advice.service][language],
            )
        )
    return actions


def grouped_by_urgency(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Group by type and cause. Both the groups and their members come worst first."""
    groups: dict[tuple[str, str | None], list[Finding]] = {}
    for finding in sorted(findings, key=urgency, reverse=True):
        groups.setdefault((finding.type, finding.cause), []).append(finding)
    return list(groups.values())


def advice_on(analysis: Analysis, finding: Finding) -> Advice:
    """Look in the analysis's own kind, which need not be a registered one."""
    advice = {**LINE_ADVICE, **analysis.kind.advice, **DATA_ADVICE}
    return advice.get(f"{finding.type}.{finding.cause}") or advice[finding.type]


def in_language(analysis: Analysis, message: str) -> str:
    """Translate a message into the report's language, if a catalogue has it."""
    return retell(message, analysis.summary.language) or message


def caveats(analysis: Analysis) -> list[str]:
    """Return the warnings that don't merely repeat a finding."""
    told = tuple({item.message for item in analysis.findings if item.type in DATA_ADVICE})
    return [in_language(analysis, item) for item in analysis.warnings if not item.endswith(told)]


def urgency(finding: Finding) -> tuple[int, bool, float, float]:
    """Order by severity, the track before the data, the excess over the limit, then length."""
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
