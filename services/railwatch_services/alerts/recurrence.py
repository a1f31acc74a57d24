"""The rule of three failures in three days, for one section."""

from collections.abc import Iterable, Iterator

from railwatch_services.alerts.episode import DAY_S, Episode, Recurrence

SYSTEMATIC_FAILURES = 3
SYSTEMATIC_WITHIN_S = 3 * DAY_S
ISOLATED_BY_S = 2 * DAY_S
# One defect often shows as several findings, such as a low current and a failed cab signal.
SAME_FAILURE_S = 1800.0


def classify(episodes: Iterable[Episode], now_s: float) -> Iterator[tuple[Episode, Recurrence]]:
    """Yield each failure whose recurrence is known. A lone one must wait out the two days."""
    failures = _group(episodes)
    onsets = [failure[0].started_s for failure in failures]
    for index, failure in enumerate(failures):
        if recurrence := _recurrence(onsets, index, now_s):
            yield from ((episode, recurrence) for episode in failure)


def _group(episodes: Iterable[Episode]) -> list[list[Episode]]:
    failures: list[list[Episode]] = []
    for episode in sorted(episodes, key=lambda episode: episode.started_s):
        if not episode.is_failure:
            continue
        if failures and episode.started_s - failures[-1][0].started_s <= SAME_FAILURE_S:
            failures[-1].append(episode)
        else:
            failures.append([episode])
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
