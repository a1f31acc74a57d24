"""The electronic protocol."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Span, Summary, Table
from railwatch.kinds.alsn.checkpoint.aspects import LAMPS
from railwatch.kinds.alsn.checkpoint.judge import FAULTS
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.wording import ADVICE, say

# The ALSN analyser measures current to within this share.
_CURRENT_ERROR = 0.02
_COLUMNS = ("start", "code", "lamp", "delay", "duration", "brightness", "result")

_Step = dict[str, Any]
_Say = Callable[..., str]


def summarise(
    settings: CheckpointSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Pass a recording only if every test in it is complete and faultless, and its data sound."""
    phrase = partial(say, language=settings.language)
    steps = [
        {"start_s": round(row.start_s, 3), "end_s": round(row.end_s, 3), **row.values}
        for row in rows
        if "result" in row.values
    ]
    shortfall = _shortfall(rows, findings, phrase)
    faults = Counter(finding.type for finding in findings if finding.type in FAULTS)
    verdict = "fail" if shortfall or faults else "pass"
    coded = [step for step in steps if step["current_a"] is not None]
    carrier_hz = coded[0]["carrier_hz"] if coded else None
    current_a = statistics.median(step["current_a"] for step in coded) if coded else None
    flashes = [
        {"start_s": round(item.start_s, 3), **item.details, "dark": item.cause == "dark"}
        for item in findings
        if item.type == "flash"
    ]
    columns = ["№", *map(phrase, _COLUMNS)]
    lines = [_line(number, step, phrase) for number, step in enumerate(steps, start=1)]
    return Summary(
        headline=" ".join(_conclusions(settings, steps, faults, shortfall)),
        fields={
            "verdict": verdict,
            "complete": not shortfall,
            "locomotive": settings.locomotive or None,
            "tested_at": settings.tested_at or None,
            "carrier_hz": carrier_hz,
            "current_a": current_a,
            "steps": steps,
            "flashes": flashes,
        },
        facts=list(_facts(settings, steps, coded, len(flashes))),
        tables=[Table(phrase("steps"), columns, lines)],
        spans=[Span(step["start_s"], step["end_s"], phrase(step["code"])) for step in steps],
        warnings=list(_current_warnings(settings, coded)),
        conclusive=not shortfall,
        verdict=phrase(verdict),
        protocol=True,
        language=settings.language,
        title=phrase("title"),
        input_names=[phrase("current"), *map(phrase, LAMPS)],
    )


def _shortfall(
    rows: Sequence[Measurement], findings: Sequence[Finding], phrase: _Say
) -> str | None:
    if any(finding.type in DATA_ADVICE for finding in findings):
        return phrase("why_data")
    if not any(row.values.get("current_a") for row in rows):
        return phrase("no_test")
    return next(filter(None, (row.values.get("shortfall") for row in rows)), None)


def _conclusions(
    settings: CheckpointSettings, steps: list[_Step], faults: Counter[str], shortfall: str | None
) -> Iterator[str]:
    language = settings.language
    if faults:
        named = (f"{ADVICE[name].title[language].lower()} ({faults[name]})" for name in faults)
        yield say("faults", language, faults=", ".join(named))
    if shortfall:
        yield say("incomplete", language, why=shortfall)
    if not (faults or shortfall):
        yield say("passed", language, steps=sum(step["result"] == "ok" for step in steps))


def _facts(
    settings: CheckpointSettings, steps: list[_Step], coded: list[_Step], flashes: int
) -> Iterator[tuple[str, str]]:
    phrase = partial(say, language=settings.language)
    yield phrase("locomotive"), settings.locomotive or phrase("not_given")
    if settings.tested_at:
        yield phrase("tested_at"), settings.tested_at
    if coded:
        sources = (f"{s['carrier_hz']:g} {phrase('hz')}, {phrase(s['transmitter'])}" for s in coded)
        yield phrase("loop_code"), "; ".join(dict.fromkeys(sources))
        ends = (f"{pick(step['current_a'] for step in coded):.2f}" for pick in (min, max))
        yield phrase("current"), f"{'–'.join(dict.fromkeys(ends))} {phrase('a')}"
    if delays_s := [step["delay_s"] for step in steps if step["delay_s"] is not None]:
        value, limit = (
            f"{max(delays_s):.3f} {phrase('s')}",
            f"{settings.max_delay_s:g} {phrase('s')}",
        )
        yield phrase("longest_delay"), phrase("allowed", value=value, limit=limit)
    yield phrase("flashes", ms=1000 * settings.min_flash_s), str(flashes)


def _line(number: int, step: _Step, phrase: _Say) -> list[str]:
    def figure(name: str, form: str) -> str:
        return "–" if step[name] is None else format(step[name], form)

    shown, due = phrase(step["lamp"] or "unlit"), phrase(step["expected"] or "red_or_white")
    return [
        str(number),
        figure("start_s", ".3f"),
        phrase(step["code"]),
        shown if step["lamp"] == step["expected"] else phrase("instead", shown=shown, due=due),
        figure("delay_s", ".3f"),
        figure("duration_s", ".3f"),
        figure("brightness", "#.3g"),
        phrase(f"result_{step['result']}"),
    ]


def _current_warnings(settings: CheckpointSettings, coded: list[_Step]) -> Iterator[str]:
    """A wrong current is the loop's fault, or the scale's, so it does not fail the locomotive."""
    for step in coded:
        current_a = step["current_a"]
        low_a = settings.least_current_a(step["carrier_hz"], current_a)
        high_a = low_a * (1 + settings.current_margin)
        if not low_a * (1 - _CURRENT_ERROR) <= current_a <= high_a * (1 + _CURRENT_ERROR):
            yield say("loop_current", settings.language, current=current_a, low=low_a, high=high_a)
            return
