"""The account of an ALS-EN recording."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import column, median_of, time_plots
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Span, Summary, Table
from railwatch.kinds.alsen.code import SYMBOLS
from railwatch.kinds.alsen.framing import frames_apart
from railwatch.kinds.alsen.settings import AlsenSettings

_TITLE = "ALS-EN code check"
_MOST_NAMED = 3


def summarise(
    settings: AlsenSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """List every frame, and describe the code by their medians and their worst."""
    frames = [row for row in rows if "high_word" in row.values]
    unclipped = [row for row in frames if not row.values.get("clipped")]
    lost = len(column(rows, "lost"))
    fields: dict[str, Any] = {
        "carrier_hz": median_of(frames, "carrier_hz"),
        "baud": _baud(frames),
        "current_a": median_of(unclipped, "current_a"),
        "worst_current_a": min(column(unclipped, "current_a"), default=None),
        "health": median_of(rows, "health"),
        "worst_health": min(column(rows, "health"), default=None),
        "lost_frames": lost,
        "frames": [{"start_s": round(row.start_s, 3), "words": _words(row)} for row in frames],
    }
    if not frames:
        why = (
            "No two frames in a row could be read: the code is off, this is the wrong channel, or "
            "the recording is shorter than 2.3 s."
        )
        headline = "No ALS-EN code was found."
        return Summary(headline, fields, warnings=[why], conclusive=False, title=_TITLE)
    stretches = [list(group) for words, group in groupby(rows, _words) if words]
    pairs = list(dict.fromkeys(_label(stretch[0]) for stretch in stretches))
    words = f"words {'; '.join(pairs)}" if len(pairs) <= _MOST_NAMED else f"{len(pairs)} word pairs"
    count = f"{len(frames)} read, {lost} lost"
    facts = [("Frames", count), ("Carrier", f"{fields['carrier_hz']:.2f} Hz")]
    if fields["baud"]:
        facts.append(("Rate", f"{fields['baud']:.2f} baud"))
    current = "the current cannot be measured on a clipped input"
    if unclipped:
        current = f"{fields['current_a']:.3g} A, lowest {fields['worst_current_a']:.3g} A"
        facts += [
            ("Current", f"{current} (at least {settings.min_current_a:g} A)"),
            ("Health", f"{fields['health']:.2f}, lowest {fields['worst_health']:.2f}"),
        ]
    cells = [
        [f"{part[0].start_s:.2f}", f"{part[-1].end_s:.2f}", _label(part[0]), str(len(part))]
        for part in stretches
    ]
    labels = {"current_a": "Code", "band_a": "Band, with no frame read"}
    limits = [("Least", settings.min_current_a)]
    return Summary(
        headline=f"ALS-EN, {words}: {current}; frames: {count}.",
        fields=fields,
        facts=facts,
        tables=[Table("Words", ["From, s", "To, s", "Words", "Frames"], cells, in_terminal=False)],
        plots=[
            *time_plots(rows, "Code current", "A", labels, limits),
            *time_plots(rows, "Health", "0 to 1", {"health": "Health"}),
        ],
        spans=[Span(part[0].start_s, part[-1].end_s, _label(part[0])) for part in stretches],
        conclusive=bool(unclipped),
        title=_TITLE,
        input_names=("Code current",),
    )


def _words(row: Measurement) -> list[int]:
    return [row.values[name] for name in ("high_word", "low_word") if name in row.values]


def _label(row: Measurement) -> str:
    return " and ".join(map(str, _words(row)))


def _baud(frames: Sequence[Measurement]) -> float | None:
    """Over frames in a row, the errors of all starts but the first and the last cancel."""
    periods_s = [
        later.start_s - earlier.start_s
        for earlier, later in pairwise(frames)
        if frames_apart(earlier.start_s, later.start_s) == 1
    ]
    return round(SYMBOLS * len(periods_s) / sum(periods_s), 4) if periods_s else None
