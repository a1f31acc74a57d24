"""The one judgement of a recording, from which every sign, colour and headline follows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median, median_low
from typing import Any

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Kind, Settings
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Mark, Outcome, Summary
from railwatch.wording import Text

# The shares of a recording that must be judged: to conclude anything, and to call it sound.
CONCLUSIVE_SHARE, SOUND_SHARE = 0.5, 0.9
# Well under a hundred, so that a prefix that was misread shows from any level in the range.
IMPLAUSIBLE_FACTOR = 30.0
# An analyser warms up, and loses a cut-off cycle or a train's edge, within this time.
_EDGE_S = 3.0
# A shot stands for the pause around it: this long, or longer where shots keep a steady pace.
_SHOT_PAUSE_S, _PAUSE_IN_PACES = 10.0, 1.5
# A dead circuit reads as a train does, so a little clear signal cannot vouch for a long silence.
_TRAIN_PER_CLEAR = 3.0

_IMPLAUSIBLE = Text(
    "{name}: {value:.4g}, where {low:g} to {high:g} is usual. Check the file's unit and the scale."
)

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Judgement:
    """What the evidence bears."""

    mark: Mark
    # The findings about the track that are more than notes.
    faults: Sequence[Finding]
    # The share of the time that was judged, and the stretches that were not.
    share: float
    unjudged: Sequence[Stretch]
    # Why the figures themselves are in question.
    doubts: Sequence[str]
    conclusive: bool
    # A test's result. The kind's pass stands only if its figures are not in question.
    outcome: Outcome | None


def judge(
    kind: Kind[Any],
    settings: Settings,
    summary: Summary,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
    whole: Stretch,
) -> Judgement:
    """A fault stands however little was judged; a tick needs nearly all, and nothing in doubt."""
    bad_data = [item for item in findings if item.type in DATA_ADVICE]
    faults = [item for item in findings if item.severity != "info" and item.type not in DATA_ADVICE]
    unjudged = _unjudged(kind, rows, faults, whole)
    unjudged = _merged([*unjudged, *_stretches(bad_data)])
    share = max(0.0, 1 - _length(unjudged) / (whole[1] - whole[0]))
    doubts = list(_doubts(kind, settings, rows))
    # A test knows when it is complete, and may be recorded with idle time around it.
    is_enough = summary.outcome == "pass" or share >= CONCLUSIVE_SHARE
    conclusive = summary.conclusive and is_enough and not doubts
    outcome = "incomplete" if summary.outcome == "pass" and not conclusive else summary.outcome
    health = summary.fields.get("health")
    is_whole = outcome == "pass" if outcome else share >= SOUND_SHARE

    mark: Mark = "unknown"
    if outcome == "fail" or any(item.severity == "critical" for item in faults):
        mark = "critical"
    elif faults or (conclusive and health is not None and health < HEALTH_AT_LIMIT):
        mark = "warning"
    elif conclusive and is_whole and not bad_data:
        mark = "sound"
    return Judgement(mark, faults, share, unjudged, doubts, conclusive, outcome)


def _unjudged(
    kind: Kind[Any], rows: Sequence[Measurement], faults: Sequence[Finding], whole: Stretch
) -> list[Stretch]:
    pause_s = _longest_pause_s(rows, whole)
    rows = [row for row in rows if not row.values.get("clipped")]
    trains = [row for row in rows if (kind.level or kind.contact) and row.values.get("occupied")]
    clear = [
        row
        for row in rows
        if kind.judged(row.values) and not (trains and row.values.get("occupied"))
    ]
    judged = _merged(_stretches([*clear, *faults]))
    if not judged:
        return [whole]
    judged += _passages(_merged(_stretches(trains)), judged)
    ends = [(-math.inf, whole[0]), (whole[1], math.inf)]
    gaps = ((one[1], other[0]) for one, other in pairwise(_merged([*judged, *ends])))
    return [gap for gap in gaps if gap[1] - gap[0] > pause_s]


def _longest_pause_s(rows: Sequence[Measurement], whole: Stretch) -> float:
    """Return how long the time between judged rows may be, and still count as judged."""
    if 2 * _length(_merged(_stretches(rows))) > _length([whole]):
        return _EDGE_S
    paces_s = [later - earlier for earlier, later in pairwise(sorted({r.start_s for r in rows}))]
    return max(_SHOT_PAUSE_S, _PAUSE_IN_PACES * median_low(paces_s) if len(paces_s) > 1 else 0)


def _passages(trains: Sequence[Stretch], judged: Sequence[Stretch]) -> list[Stretch]:
    """Return the occupancies that began and ended within the judged time."""
    passages, allowed_s = [], _TRAIN_PER_CLEAR * _length(judged)
    for start_s, end_s in trains:
        if judged[0][0] < start_s and end_s < judged[-1][1] and allowed_s > 0:
            passages.append((start_s, min(end_s, start_s + allowed_s)))
            allowed_s -= end_s - start_s
    return passages


def _doubts(kind: Kind[Any], settings: Settings, rows: Sequence[Measurement]) -> Iterator[str]:
    ranges = dict(kind.plausible)
    if kind.level:
        level = kind.level(settings)
        ranges.setdefault(level.clear, (level.minimum, level.maximum or 5 * level.minimum))
    for name, (low, high) in ranges.items():
        if values := [abs(value) for row in rows if (value := row.values.get(name))]:
            typical = median(values)
            if not low / IMPLAUSIBLE_FACTOR < typical < high * IMPLAUSIBLE_FACTOR:
                label = kind.labels.get(name, name)
                yield _IMPLAUSIBLE.format(name=label, value=typical, low=low, high=high)


def _stretches(items: Iterable[Finding | Measurement]) -> list[Stretch]:
    return [(item.start_s, item.end_s) for item in items]


def _merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for start_s, end_s in sorted(stretches):
        if merged and start_s <= merged[-1][1] + 1e-6:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((start_s, end_s))
    return merged


def _length(stretches: Iterable[Stretch]) -> float:
    return sum(end_s - start_s for start_s, end_s in stretches)
