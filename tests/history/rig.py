"""A history on a clock that the test moves, fed with levels that the test dictates."""

from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.analysis.results import Finding, Measurement
from railwatch_services.alerts.records import Episode, Subject
from railwatch_services.history.past import Past
from tests.support.desk import line_of

# Midnight in UTC, and the start of a chunk of every tier.
T0 = 1_788_480_000
KEY = "main", "3P", "trc"


def tonal_values(level_v):
    if level_v < 0.3:
        return {"input_v": level_v, "residual_v": level_v, "occupied": True}
    return {"input_v": level_v, "level_v": level_v, "occupied": False, "health": 0.9}


def result_of(start_s, level_v, section="3P", length_s=1.0, **more):
    end_s = start_s + length_s
    rows = [Measurement(start_s, end_s, tonal_values(level_v) | more)]
    names = "main", section, "trc", "trc", "first"
    return Result(RESULT_VERSION, *names, 1, start_s, end_s, rows, [])


def episode_of(type, at_s, **more):
    finding = Finding(type, "warning", at_s, at_s, "", id="f")
    fields = {"first_seen_s": at_s, "last_seen_s": at_s, "raised_s": at_s, "due_s": at_s}
    fields |= {"id": 7, "origin": "watch", "kind": "trc", "latest_finding_id": "f", "hold_s": 60}
    subject = Subject("main", type, None, "3P", "trc")
    return Episode(subject=subject, finding=finding, sections=["3P"], **fields | more)


class Rig:
    def __init__(self, folder):
        self.folder, self.line, self.now_s = folder, line_of(kind="trc"), T0
        self.past = self.open()

    def open(self):
        return Past([self.line], self.folder, 90, lambda: self.now_s)

    def kill(self):
        """Start again on what has reached the disk."""
        self.past._database.close()
        self.past = self.open()

    def play(self, start_s, levels_v, section="3P", length_s=1.0):
        for index, level_v in enumerate(levels_v):
            self.give(result_of(start_s + index * length_s, level_v, section, length_s))

    def give(self, result):
        self.now_s = max(self.now_s, result.end_s)
        self.past.accept(result)
        if result.end_s % 50 < result.end_s - result.start_s:
            self.past.tick()

    def trace(self, from_s, to_s, points=10_000, value=None):
        return self.past.trace(KEY, from_s, to_s, points, value)
