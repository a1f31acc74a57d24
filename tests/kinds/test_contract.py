"""Every registered kind keeps the contract, and `check_kind` notices one that does not."""

import numpy as np
import pytest

from railwatch.analysis.kind import Kind, Settings
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.analysis.summary import Summary
from railwatch.kinds import KIND_NAMES
from railwatch.testing import check_kind


@pytest.mark.parametrize("name", KIND_NAMES)
def test_a_registered_kind_keeps_the_contract(name):
    check_kind(name)


class Counter(Stateful):
    """Gives one row, with the sum of its samples."""

    saved = names(total="total")

    def __init__(self, settings, signal):
        self.total = 0.0

    def feed(self, samples):
        self.total += float(samples.sum())
        return Output()

    def end_run(self):
        return Output([Measurement(0, 1, {"health": 1.0, "total": self.total})])


class CountsBatches(Counter):
    def feed(self, samples):
        self.total += 1
        return Output()


class Forgets(Counter):
    saved = names()


def ending_with(output):
    return type("Ends", (Counter,), {"end_run": lambda _: output})


def check(analyser):
    kind = Kind("counter", "", Settings, analyser, lambda *_: Summary(""), {}, ("V",))
    check_kind(kind, np.ones(1000), 100)


ROW = Measurement(0, 1, {"health": 1.0})


@pytest.mark.parametrize(
    ("analyser", "told"),
    [
        (CountsBatches, r"cut into batches: measurements\[0\].values.total is 10.0, then"),
        (Forgets, "a save and restore"),
        (ending_with(Output()), "no measurement"),
        (ending_with(Output([Measurement(0, 1, {})])), "no row counts as judged"),
        (ending_with(Output([ROW], [Finding("odd", "info", 0, 1, "")])), "odd has no advice"),
        (ending_with(Output([ROW], [Finding("odd", "info", 0, 1, "", open=True)])), "left a"),
    ],
)
def test_a_breach_is_named(analyser, told):
    check(Counter)
    with pytest.raises(AssertionError, match=told):
        check(analyser)
