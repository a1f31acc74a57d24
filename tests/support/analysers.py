"""Runs an analyser the way a channel does."""

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import decode_state, encode_state


def run_analyser(kind, samples, rate_hz, *, batch=None, restore=False, **settings):
    """Return all measurements and closed findings; `restore` swaps analysers after each batch."""
    samples = np.atleast_2d(np.asarray(samples, dtype=np.float32))
    arguments = kind.settings(**settings), Signal(rate_hz, len(samples))
    analyser = kind.create(*arguments)
    batch = batch or round(rate_hz)
    outputs = []
    for start in range(0, samples.shape[1], batch):
        outputs.append(analyser.feed(np.ascontiguousarray(samples[:, start : start + batch])))
        if restore:
            saved = encode_state(analyser.state())
            analyser = kind.create(*arguments)
            analyser.restore(decode_state(saved))
    outputs.append(analyser.end_run())
    return Output(
        [row for output in outputs for row in output.measurements],
        [finding for output in outputs for finding in output.findings if not finding.open],
    )


def alarms(output):
    """Return the types of the findings above `info`."""
    return {finding.type for finding in output.findings if finding.severity != "info"}
