"""One channel on the stream: untidy batches in, results on the wall clock out."""

import dataclasses
import hashlib
from typing import Any

from msgspec.structs import replace

from railwatch.analysis.evidence import RecentWaveform
from railwatch.analysis.kind import Kind, Settings, Signal
from railwatch.analysis.messages import RESULT_VERSION, Batch, Evidence, Result
from railwatch.analysis.ordering import BatchOrder
from railwatch.analysis.results import Finding, Output, finding_id
from railwatch.analysis.runner import Runner
from railwatch.analysis.state import State, Stateful, names
from railwatch.errors import InputError

# Drift moves the clock by microseconds a batch. A jump beyond this may hide lost samples.
CLOCK_STEP_S = 0.15


class Channel(Stateful):
    """The same batches always give the same results, also across a save and restore."""

    saved = names(
        order="_order",
        stream="_stream",
        shape="_shape",
        next_sample="_next_sample",
        origin_s="_origin_s",
        end_s="_end_s",
        open="_open",
    )

    def __init__(
        self, kind: Kind[Any], settings: Settings, scale: tuple[float, ...] = (1.0,)
    ) -> None:
        self._kind, self._settings, self._scale = kind, settings, scale
        self._order = BatchOrder()
        self._stream: str | None = None
        # The rate and the number of inputs that the runner was built for.
        self._shape: list[float] = []
        self._next_sample = 0
        # The wall-clock time of sample zero, by the latest batch. It follows a drifting clock.
        self._origin_s = 0.0
        self._end_s: float | None = None
        # Each open finding as it was last sent: its id and start must not move with the clock.
        self._open: dict[str, Finding] = {}
        self._runner: Runner | None = None
        self._refusal = ""
        self._waveform: RecentWaveform | None = None

    def process(self, batch: Batch) -> list[Result]:
        """Return a result for each batch that is now due: none for a repeat or an early arrival."""
        results = []
        for due in self._order.admit(batch):
            if self._stream not in (None, due.stream):
                results.append(self._analyse(self._closing_batch(due)))
            results.append(self._analyse(due))
        return results

    def state(self) -> State:
        """Return everything that is carried between batches."""
        runner = self._runner.state() if self._runner else None
        return super().state() | {"runner": runner, "configuration": self._configuration()}

    def restore(self, state: State) -> None:
        """Continue from a snapshot. Under changed settings the analyser warms up afresh."""
        super().restore(state)
        if self._shape:
            self._build_runner()
        if self._runner and state["runner"] and state["configuration"] == self._configuration():
            self._runner.restore(state["runner"])

    def _configuration(self) -> str:
        # Only what the user set, so that a later release may add settings.
        settings = self._settings.model_dump_json(exclude_defaults=True)
        return hashlib.sha256(f"{self._kind.name}{settings}{self._scale}".encode()).hexdigest()

    def _build_runner(self) -> None:
        rate_hz, inputs = self._shape[0], int(self._shape[1])
        self._waveform = RecentWaveform(rate_hz, self._kind.input_units[0])
        try:
            self._kind.check_inputs(inputs, self._scale)
            self._runner = Runner(self._kind, self._settings, Signal(rate_hz, inputs, self._scale))
        except InputError as error:
            self._runner, self._refusal = None, str(error)

    def _closing_batch(self, newer: Batch) -> Batch:
        """Stand in for the last batch of a collector that died before it could send one."""
        assert self._stream is not None
        assert self._end_s is not None
        return dataclasses.replace(
            newer,
            stream=self._stream,
            first_sample=self._next_sample,
            start_s=self._end_s,
            samples=newer.samples[:, :0],
            last=True,
        )

    def _analyse(self, batch: Batch) -> Result:
        end = batch.first_sample + batch.samples.shape[1]
        result = Result(
            RESULT_VERSION,
            batch.line,
            batch.section,
            batch.channel,
            self._kind.name,
            batch.stream,
            # Derived from the data, so that it goes on rising even if the state is lost.
            sequence=end + batch.last,
            start_s=batch.start_s,
            end_s=batch.end_s,
            measurements=[],
            findings=[],
            evidence=[],
            last=batch.last,
        )
        if batch.samples.size:
            self._follow_clock(batch, result)
            self._publish(self._feed(batch), result)
            self._end_s = batch.end_s
        if batch.last:
            result.findings[:] = [finding for finding in result.findings if not finding.open]
            self._finish(result)
        self._stream, self._next_sample = None if batch.last else batch.stream, end
        return result

    def _follow_clock(self, batch: Batch, result: Result) -> None:
        shape = [batch.rate_hz, batch.samples.shape[0]]
        if fault := self._discontinuity(batch):
            self._finish(result)
            result.findings.append(replace(fault, id=_identify(fault, result)))
        if self._stream is None:
            self._waveform = RecentWaveform(batch.rate_hz, self._kind.input_units[0])
        if not self._shape or self._changes_rate(batch) or shape[1] != self._shape[1]:
            self._finish(result)
            self._shape = shape
            self._build_runner()
        self._origin_s = batch.start_s - batch.first_sample / self._shape[0]

    def _changes_rate(self, batch: Batch) -> bool:
        # A recorder may restate its rate as it measures its own clock.
        return abs(batch.rate_hz / self._shape[0] - 1) > 1e-3

    def _discontinuity(self, batch: Batch) -> Finding | None:
        if self._end_s is None:
            return None
        now_s = batch.start_s
        if self._changes_rate(batch):
            message = f"The rate changed from {self._shape[0]:g} to {batch.rate_hz:g} Hz."
            return Finding("data_rate_change", "warning", now_s, now_s, message)
        missing_s = (batch.first_sample - self._next_sample) / batch.rate_hz if self._stream else 0
        jump_s = now_s - self._end_s - missing_s
        if abs(jump_s) <= CLOCK_STEP_S:
            return None
        if self._stream is None and jump_s > 0:
            message = f"Samples are missing for {jump_s:.1f} s, while the collector restarted."
            return Finding("data_gap", "warning", self._end_s, now_s, message)
        message = f"The collector's clock stepped by {jump_s:+.2f} s."
        return Finding("data_clock_step", "warning", now_s, now_s, message, None, jump_s, None, "s")

    def _feed(self, batch: Batch) -> Output:
        assert self._waveform is not None
        if self._runner is None:
            end_s = batch.end_s - self._origin_s
            refused = Finding("data_invalid", "warning", 0.0, end_s, self._refusal, open=True)
            return Output([], [refused])
        self._waveform.extend(batch.first_sample, batch.samples[0])
        return self._runner.feed(batch.first_sample, batch.samples, batch.full_scale)

    def _finish(self, result: Result) -> None:
        self._publish(self._runner.finish() if self._runner else Output(), result)

    def _publish(self, output: Output, result: Result) -> None:
        on_wall_clock = output.shifted(self._origin_s)
        result.measurements.extend(on_wall_clock.measurements)
        was_open, self._open = self._open, {}
        for counted, finding in zip(output.findings, on_wall_clock.findings, strict=True):
            key = f"{counted.type}/{counted.cause}/{counted.start_s!r}"
            if known := was_open.pop(key, None):
                finding = replace(finding, id=known.id, start_s=known.start_s)
            else:
                finding = replace(finding, id=_identify(finding, result))
            if known is None or known.severity == "info":
                result.evidence.extend(self._evidence(finding))
            if finding.open:
                self._open[key] = finding
            result.findings.append(finding)
        result.findings.extend(replace(finding, open=False) for finding in was_open.values())

    def _evidence(self, finding: Finding) -> list[Evidence]:
        if finding.severity == "info" or self._waveform is None:
            return []
        evidence = self._waveform.evidence(finding, self._origin_s)
        return [evidence] if evidence else []


def _identify(finding: Finding, result: Result) -> str:
    return finding_id(result.line, result.section, result.channel, finding)
