"""Feeds an analyser only good, unbroken samples, and reports the rest as faults of the data."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from msgspec.structs import replace

from railwatch.analysis.clipping import clipped_windows
from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import Kind, Samples, Settings, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.wording import Text
from railwatch_kernels.extremes import are_within

# Clipping is judged on a fixed grid, so that the verdict doesn't depend on the batches.
_WINDOW_S = 0.25
# Longer than any pause of a code, so that clipped pulses make one stretch.
_CLIPPED_HOLD_S = 2.0
# Samples this soon after an invalid one are dropped too, which bounds the number of restarts.
_SETTLE_S = 0.02
# No current or voltage is this large. Recorders write such values to mark an overload.
_LARGEST_VALID = 1e12

_MESSAGES = {
    "data_gap": Text("Samples are missing; the track was not judged here."),
    "data_invalid": Text("Samples are NaN or only fill a hole; the track was not judged here."),
    "data_clipped": Text(
        "The input is clipped; levels read low, and the track was not judged here."
    ),
}
_RULES = dict.fromkeys(_MESSAGES, Debounce(clear_after_s=_CLIPPED_HOLD_S))


class Runner(Stateful):
    """One analyser on one count of samples. Times are the sample's index over the rate.

    A clipped stretch is analysed as a run of its own, since codes and occupancy can still be read
    from it, but it yields no alarm and no health figure.
    """

    saved = names(
        analyser="_analyser",
        faults="_faults",
        next_sample="_next_sample",
        run_first="_run_first",
        pending="_pending",
        valid_from="_valid_from",
        clipped_until="_clipped_until",
        run_is_clipped="_run_is_clipped",
        full_scale="_full_scale",
        open_findings="_open_findings",
    )

    def __init__(self, kind: Kind[Any], settings: Settings, signal: Signal) -> None:
        self.signal = signal
        self._analyser = kind.create(settings, signal)
        self._alternating, self._clippable = kind.alternating, kind.clippable_inputs
        self._window = max(1, round(_WINDOW_S * signal.rate_hz))
        self._faults = EpisodeTracker(_RULES)
        self._full_scale: Sequence[float] = ()
        self._open_findings: list[Finding] = []
        self._output = Output()
        self._start_over()

    def _start_over(self) -> None:
        self._next_sample: int | None = None
        self._run_first: int | None = None
        self._pending: Samples = np.empty((self.signal.inputs, 0), dtype=np.float32)
        self._valid_from = 0
        self._clipped_until = 0
        self._run_is_clipped = False

    def feed(self, first_sample: int, samples: Samples, full_scale: Sequence[float] = ()) -> Output:
        """Take samples that start at or after the end of the last ones."""
        self._full_scale = full_scale
        if self._next_sample is not None and first_sample > self._next_sample:
            self._break_run()
            self._report("data_gap", self._next_sample, first_sample)
        self._next_sample = first_sample
        end = first_sample + samples.shape[1]
        if first_sample >= self._valid_from and _are_valid(samples):
            self._accept(samples)
        else:
            self._accept_valid_parts(first_sample, samples)
        self._next_sample = end
        self._faults.advance((end - self._pending.shape[1]) / self.signal.rate_hz)
        return self._drain()

    def finish(self) -> Output:
        """Close every finding. The next `feed` may start at any index."""
        self._break_run()
        self._faults.close_all()
        self._start_over()
        return self._drain()

    def _accept_valid_parts(self, first_sample: int, samples: Samples) -> None:
        settle = math.ceil(_SETTLE_S * self.signal.rate_hz)
        invalid = first_sample + np.flatnonzero(~(np.abs(samples) < _LARGEST_VALID).all(axis=0))
        clusters = np.split(invalid, np.flatnonzero(np.diff(invalid) > settle + 1) + 1)
        for cluster in clusters if invalid.size else ():
            self._accept_until(int(cluster[0]), first_sample, samples)
            self._break_run()
            self._report("data_invalid", int(cluster[0]), int(cluster[-1]) + 1)
            self._valid_from = int(cluster[-1]) + 1 + settle
        self._accept_until(first_sample + samples.shape[1], first_sample, samples)

    def _accept_until(self, end: int, first_sample: int, samples: Samples) -> None:
        start = max(first_sample, self._valid_from)
        if start < end:
            self._next_sample = start
            self._accept(samples[:, start - first_sample : end - first_sample])

    def _accept(self, samples: Samples) -> None:
        assert self._next_sample is not None
        first = self._next_sample - self._pending.shape[1]
        self._next_sample += samples.shape[1]
        if self._pending.size:
            samples = np.concatenate((self._pending, samples), axis=1)
        whole = samples.shape[1] - samples.shape[1] % self._window
        if whole < samples.shape[1] or self._pending.size:
            self._pending = samples[:, whole:].copy()
        if whole:
            self._analyse(first, samples[:, :whole], self._window)

    def _analyse(self, first: int, samples: Samples, window: int) -> None:
        if self._clippable == 0:
            self._feed_run(first, samples)
            return
        windows = samples.reshape(len(samples), -1, window)[: self._clippable]
        verdicts = clipped_windows(windows, self._full_scale, self._alternating)
        if not (any(verdicts) or self._run_is_clipped or first < self._clipped_until):
            self._feed_run(first, samples)
            return
        hold = round(_CLIPPED_HOLD_S * self.signal.rate_hz)
        suspect = []
        for index, clipped in enumerate(verdicts):
            start = first + index * window
            if clipped:
                self._report("data_clipped", start, start + window)
                self._clipped_until = start + window + hold
            suspect.append(start < self._clipped_until)
        offset = 0
        for is_clipped, group in groupby(suspect):
            if is_clipped != self._run_is_clipped:
                self._end_run()
                self._run_is_clipped = is_clipped
            end = offset + window * len(list(group))
            self._feed_run(first + offset, samples[:, offset:end])
            offset = end

    def _feed_run(self, first: int, samples: Samples) -> None:
        if self._run_first is None:
            self._run_first = first
        self._collect(self._analyser.feed(np.ascontiguousarray(samples)))

    def _break_run(self) -> None:
        if self._next_sample is not None and (count := self._pending.shape[1]):
            self._analyse(self._next_sample - count, self._pending, count)
            self._pending = self._pending[:, :0]
        self._end_run()

    def _end_run(self) -> None:
        if self._run_first is not None:
            self._collect(self._analyser.end_run())
            self._run_first = None

    def _collect(self, output: Output) -> None:
        assert self._run_first is not None
        if not (output.measurements or output.findings or self._open_findings):
            return
        if self._run_is_clipped:
            output = _without_judgement(output)
        output = output.plain().shifted(self._run_first / self.signal.rate_hz)
        self._output.measurements += output.measurements
        self._output.findings += [finding for finding in output.findings if not finding.open]
        self._open_findings = [finding for finding in output.findings if finding.open]

    def _report(self, fault: str, first: int, end: int) -> None:
        start_s, end_s = first / self.signal.rate_hz, end / self.signal.rate_hz
        self._faults.advance(start_s)
        self._faults.report(Finding(fault, "warning", start_s, end_s, _MESSAGES[fault].english))

    def _drain(self) -> Output:
        output, self._output = self._output, Output()
        output.findings += self._open_findings + self._faults.drain()
        return output


def _are_valid(samples: Samples) -> bool:
    return are_within(np.ascontiguousarray(samples, np.float32), _LARGEST_VALID)


def _without_judgement(output: Output) -> Output:
    measurements: list[Measurement] = []
    for row in output.measurements:
        values = {name: value for name, value in row.values.items() if "health" not in name}
        measurements.append(replace(row, values=values | {"clipped": True}))
    return Output(measurements, [item for item in output.findings if item.severity == "info"])
