"""The electronic protocol."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Mark, Outcome, Span, Summary, Table
from railwatch.kinds.alsn.checkpoint.advice import ADVICE
from railwatch.kinds.alsn.checkpoint.judge import FAULTS
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.wording import say
from railwatch.kinds.alsn.codes import LAMPS
from railwatch.kinds.alsn.cycle_account import COLOURS
from railwatch.wording import Language, number_text, quantity_text, unit_text

# The ALSN analyser measures current to within this share.
_CURRENT_ERROR = 0.02
_COLUMNS = ("start", "code", "lamp", "delay", "duration", "brightness", "result")

_MARKS: dict[str, Mark] = {"ok": "sound", **dict.fromkeys(FAULTS, "critical")}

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
    outcome: Outcome = "fail" if faults else "incomplete" if shortfall else "pass"
    coded = [step for step in steps if step["current_a"] is not None]
    carrier_hz = coded[0]["carrier_hz"] if coded else None
    current_a = statistics.median(step["current_a"] for step in coded) if coded else None
    flashes = [
        {"start_s": round(item.start_s, 3), **item.details, "dark": item.cause == "dark"}
        for item in findings
        if item.type == "flash"
    ]
    columns = ["№", *map(phrase, _COLUMNS)]
    lines = [_line(number, step, settings.language) for number, step in enumerate(steps, start=1)]
    marks = [_MARKS.get(step["result"], "unknown") for step in steps]
    subject = [(phrase("locomotive"), settings.locomotive or phrase("not_given"))]
    if settings.tested_at:
        subject.append((phrase("tested_at"), settings.tested_at))
    return Summary(
        headline=" ".join(_conclusions(settings, steps, faults, shortfall)),
        fields={
            "verdict": "pass" if outcome == "pass" else "fail",
            "complete": not shortfall,
            "locomotive": settings.locomotive or None,
            "tested_at": settings.tested_at or None,
            "carrier_hz": carrier_hz,
            "current_a": current_a,
            "steps": steps,
            "flashes": flashes,
        },
        facts=list(_facts(settings, steps, coded, len(flashes))),
        tables=[Table(phrase("steps"), columns, lines, marks=marks)],
        spans=[
            Span(s["start_s"], s["end_s"], phrase(s["code"]), COLOURS[s["code"]]) for s in coded
        ],
        warnings=list(_current_warnings(settings, coded)),
        conclusive=not shortfall,
        outcome=outcome,
        verdict=phrase("unfinished" if outcome == "incomplete" else outcome),
        subject=subject,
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
    language = settings.language
    phrase = partial(say, language=language)
    if coded:
        sources = (
            f"{quantity_text(step['carrier_hz'], 'Hz', language)}, {phrase(step['transmitter'])}"
            for step in coded
        )
        yield phrase("loop_code"), "; ".join(dict.fromkeys(sources))
        currents_a = [step["current_a"] for step in coded]
        ends = dict.fromkeys(number_text(pick(currents_a), language, 2) for pick in (min, max))
        yield phrase("current"), f"{'–'.join(ends)} {unit_text('A', language)}"
    if delays_s := [step["delay_s"] for step in steps if step["delay_s"] is not None]:
        value = quantity_text(max(delays_s), "s", language, digits=4)
        limit = quantity_text(settings.max_delay_s, "s", language)
        yield phrase("longest_delay"), phrase("allowed", value=value, limit=limit)
    yield phrase("flashes", ms=1000 * settings.min_flash_s), str(flashes)


def _line(number: int, step: _Step, language: Language) -> list[str]:
    def figure(name: str, decimals: int | None = 3) -> str:
        return "–" if step[name] is None else number_text(step[name], language, decimals)

    phrase = partial(say, language=language)
    shown, due = phrase(step["lamp"] or "unlit"), phrase(step["expected"] or "red_or_white")
    return [
        str(number),
        figure("start_s"),
        phrase(step["code"]),
        shown if step["lamp"] == step["expected"] else phrase("instead", shown=shown, due=due),
        figure("delay_s"),
        figure("duration_s"),
        figure("brightness", None),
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
