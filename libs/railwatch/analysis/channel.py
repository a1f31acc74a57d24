"""One channel on the stream: untidy batches in, results on the wall clock out."""

import dataclasses
import hashlib
from collections import Counter
from functools import cached_property
from typing import Any

from msgspec.structs import replace

from railwatch.analysis.data_faults import SOURCE_FAULTS
from railwatch.analysis.evidence import RecentWaveform
from railwatch.analysis.kind import Kind, Settings, Signal
from railwatch.analysis.messages import RESULT_VERSION, Batch, Evidence, Result, SourceFault
from railwatch.analysis.ordering import BatchOrder
from railwatch.analysis.precedence import Drop
from railwatch.analysis.results import Finding, Output, finding_id
from railwatch.analysis.runner import Runner
from railwatch.analysis.state import State, Stateful, names
from railwatch.errors import InputError
from railwatch.wording import Text

# Drift moves the clock by microseconds a batch. A jump beyond this may hide lost samples.
CLOCK_STEP_S = 0.15


class Channel(Stateful):
    """The same batches always give the same results, also across a save and restore.

    Each batch that it does not judge is counted in `dropped`, which channels may share.
    """

    saved = names(
        order="_order",
        stream="_stream",
        shape="_shape",
        next_sample="_next_sample",
        origin_s="_origin_s",
        end_s="_end_s",
        open="_open",
        after_fault="_after_fault",
    )

    def __init__(
        self,
        kind: Kind[Any],
        settings: Settings,
        scale: tuple[float, ...] = (1.0,),
        dropped: Counter[Drop] | None = None,
    ) -> None:
        self._kind, self._settings, self._scale = kind, settings, scale
        self._order = BatchOrder(Counter() if dropped is None else dropped)
        self._stream: str | None = None
        # The rate and the number of inputs that the runner was built for.
        self._shape: list[float] = []
        self._next_sample = 0
        # The wall-clock time of sample zero, by the latest batch. It follows a drifting clock.
        self._origin_s = 0.0
        self._end_s: float | None = None
        # Each open finding as it was last sent: its id and start must not move with the clock.
        self._open: dict[str, Finding] = {}
        # The source has said why its samples stopped, so the break needs no finding of its own.
        self._after_fault = False
        self._runner: Runner | None = None
        self._refusal = ""
        self._waveform: RecentWaveform | None = None

    def process(self, batch: Batch) -> list[Result]:
        """Return a result for each batch that is now due: none for a repeat or an early arrival."""
        results = []
        for due in self._order.admit(batch):
            if self._stream not in (None, due.stream):
                results.append(self._analyse(self._closing_batch(due)))
            results.append(result := self._analyse(due))
            result.findings.extend(
                self._order.precedence.findings(due.start_s, due.end_s, due.last)
            )
        return results

    def state(self) -> State:
        """Return everything that is carried between batches."""
        runner = self._runner.state() if self._runner else None
        return super().state() | {"runner": runner, "configuration": self._configuration}

    def restore(self, state: State) -> None:
        """Continue from a snapshot. Under changed settings the analyser warms up afresh."""
        super().restore(state)
        if self._shape:
            self._build_runner()
        if self._runner and state["runner"] and state["configuration"] == self._configuration:
            self._runner.restore(state["runner"])

    def inherit(self, state: State) -> None:
        """Take over what a channel learned under another name, but not its stream or findings."""
        self.restore({name: state[name] for name in ("shape", "runner", "configuration")})
        if self._runner:
            self._runner.finish()

    @cached_property
    def _configuration(self) -> str:
        # Only what the user set, so that a later release may add settings.
        settings = self._settings.model_dump_json(exclude_defaults=True)
        return hashlib.sha256(f"{self._kind.name}{settings}{self._scale}".encode()).hexdigest()

    def _build_runner(self) -> None:
        rate_hz, inputs = self._shape[0], int(self._shape[1])
        self._start_waveform(rate_hz)
        try:
            self._kind.check_inputs(inputs, self._scale)
            self._runner = Runner(self._kind, self._settings, Signal(rate_hz, inputs, self._scale))
        except InputError as error:
            self._runner, self._refusal = None, str(error)

    def _start_waveform(self, rate_hz: float) -> None:
        self._waveform = RecentWaveform(rate_hz, self._kind.units_for(self._settings)[0])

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
            fault=None,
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
        if batch.fault:
            self._report_source(batch, batch.fault, result)
        elif batch.samples.size or (self._stream and batch.first_sample > self._next_sample):
            self._follow_clock(batch, result)
            self._publish(self._feed(batch), result)
            self._end_s, self._after_fault = batch.end_s, False
        if batch.last:
            result.findings[:] = [finding for finding in result.findings if not finding.open]
            self._finish(result)
        self._stream, self._next_sample = None if batch.last else batch.stream, end
        return result

    def _report_source(self, batch: Batch, fault: SourceFault, result: Result) -> None:
        name = fault.type if fault.type in SOURCE_FAULTS else "data_source_down"
        self._origin_s = batch.start_s - batch.first_sample / batch.rate_hz
        self._end_s, self._after_fault, self._waveform = batch.end_s, True, None
        end_s = batch.end_s - self._origin_s
        finding = Finding(name, SOURCE_FAULTS[name], 0.0, end_s, fault.message, open=True)
        self._publish(Output([], [finding]), result)

    def _follow_clock(self, batch: Batch, result: Result) -> None:
        shape = [batch.rate_hz, batch.samples.shape[0]]
        if fault := self._discontinuity(batch):
            self._finish(result)
            result.findings.append(replace(fault, id=_identify(fault, result)))
        if self._stream is None or self._waveform is None:
            self._start_waveform(batch.rate_hz)
        if not self._shape or self._changes_rate(batch) or shape[1] != self._shape[1]:
            self._finish(result)
            self._shape = shape
            self._build_runner()
        self._origin_s = batch.start_s - batch.first_sample / self._shape[0]

    def _changes_rate(self, batch: Batch) -> bool:
        # A recorder may restate its rate as it measures its own clock.
        return abs(batch.rate_hz / self._shape[0] - 1) > 1e-3

    def _discontinuity(self, batch: Batch) -> Finding | None:
        if self._end_s is None or self._after_fault:
            return None
        now_s = batch.start_s
        if self._changes_rate(batch):
            message = Text("The rate changed from {old:g} to {new:g} Hz.").format(
                old=self._shape[0], new=batch.rate_hz
            )
            return Finding("data_rate_change", "warning", now_s, now_s, message)
        missing_s = (batch.first_sample - self._next_sample) / batch.rate_hz if self._stream else 0
        jump_s = now_s - self._end_s - missing_s
        # Readings carry their own times, so a new stream of older ones is a backlog.
        if abs(jump_s) <= CLOCK_STEP_S or (self._kind.logged and not self._stream and jump_s < 0):
            return None
        if self._stream is None and jump_s > 0:
            message = Text(
                "Samples are missing for {seconds:.1f} s, between two runs of the source."
            ).format(seconds=jump_s)
            return Finding("data_gap", "warning", self._end_s, now_s, message)
        message = Text("The collector's clock stepped by {step:+.2f} s.").format(step=jump_s)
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
    if finding.type in SOURCE_FAULTS:
        # One fault of a source has one id on all of its channels.
        return finding_id(result.line, "", "", finding)
    return finding_id(result.line, result.section, result.channel, finding)
