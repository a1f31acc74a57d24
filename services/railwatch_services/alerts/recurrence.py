"""The rule of three failures in three days, for one section."""

import math
from collections.abc import Iterable, Iterator

from railwatch_services.alerts.records import DAY_S, Episode, Recurrence

SYSTEMATIC_FAILURES = 3
SYSTEMATIC_WITHIN_S = 3 * DAY_S
ISOLATED_BY_S = 2 * DAY_S
# One defect often shows as several findings, such as a low current and a failed cab signal.
SAME_FAILURE_S = 1800.0


def count_return(episode: Episode, onset_s: float) -> bool:
    """Note that the fault came back, and return whether that is a new failure."""
    if onset_s - _onsets(episode)[-1] <= SAME_FAILURE_S:
        return False
    episode.failed_again_s = [*episode.failed_again_s, onset_s][-SYSTEMATIC_FAILURES:]
    return True


def classify(episodes: Iterable[Episode], now_s: float) -> Iterator[tuple[Episode, Recurrence]]:
    """Yield each failure whose recurrence is known. A lone one must wait out the two days."""
    failures = _group(episodes)
    onsets = list(failures)
    for index, failure in enumerate(failures.values()):
        if recurrence := _recurrence(onsets, index, now_s):
            yield from ((episode, recurrence) for episode in failure)


def _onsets(episode: Episode) -> list[float]:
    return [episode.started_s, *episode.failed_again_s]


def _group(episodes: Iterable[Episode]) -> dict[float, list[Episode]]:
    """Return each failure's episodes by its onset, the earliest first."""
    starts = [(at_s, each) for each in episodes if each.is_failure for at_s in _onsets(each)]
    failures: dict[float, list[Episode]] = {}
    onset_s = -math.inf
    for at_s, episode in sorted(starts, key=lambda start: start[0]):
        if at_s - onset_s > SAME_FAILURE_S:
            onset_s = at_s
        failures.setdefault(onset_s, []).append(episode)
    return failures


def _recurrence(onsets: list[float], index: int, now_s: float) -> Recurrence | None:
    if any(span_s <= SYSTEMATIC_WITHIN_S for span_s in _spans(onsets, index, SYSTEMATIC_FAILURES)):
        return "systematic"
    if any(span_s <= ISOLATED_BY_S for span_s in _spans(onsets, index, 2)):
        return "repeated"
    return "isolated" if now_s - onsets[index] > ISOLATED_BY_S else None


def _spans(onsets: list[float], index: int, count: int) -> Iterator[float]:
    """Yield the length of each run of `count` failures that includes this one."""
    for first in range(max(0, index - count + 1), min(index, len(onsets) - count) + 1):
        yield onsets[first + count - 1] - onsets[first]
