from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.results import Finding


def track(pattern, **rule):
    """Play one window a second: a digit is a level that is too low, `?` one that is unknown."""
    tracker = EpisodeTracker({"low": Debounce(**rule)})
    for second, mark in enumerate(pattern):
        if mark.isdigit():
            tracker.report(Finding("low", "warning", second, second + 1, "", None, int(mark), 10))
        tracker.advance(second + 1, blind_to=["low"] if mark == "?" else [])
    return [(f.start_s, f.end_s, f.measured, f.open) for f in tracker.drain()]


def test_short_quiet_spells_do_not_split_an_episode_and_it_keeps_its_worst():
    assert track(".7..3.8....9", clear_after_s=2) == [(1, 7, 3, False), (11, 12, 9, True)]


def test_too_little_evidence_opens_nothing():
    assert track("5....55...", clear_after_s=1, min_reports=3) == []
    assert track("555.......", clear_after_s=1, min_duration_s=4) == []


def test_time_that_cannot_be_judged_clears_nothing():
    assert track("55??????.", clear_after_s=2) == [(0, 2, 5, True)]
