"""Runs a kind's analyser over a recording, or a part of one."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.foreign_growth import ForeignWatch
from railwatch.analysis.judgement import Judgement, judge
from railwatch.analysis.kind import Kind, Level, Settings, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.runner import Runner
from railwatch.analysis.summary import Summary
from railwatch.errors import InputError
from railwatch.recordings import Block, Recording

_MAX_BLOCK_SAMPLES = 1 << 18
_LOGGED_BLOCK = 1 << 15
_ENDLESS = 1 << 62
# In 2001.
_EARLIEST_UNIX_S = 1e9


@dataclass(frozen=True)
class Analysis:
    """Everything that is known about one recording. Times count from its first sample."""

    kind: Kind[Any]
    settings: Settings
    recording: Recording
    # The recording's channels that were analysed, counted from 1.
    inputs: tuple[int, ...]
    signal: Signal
    measurements: Sequence[Measurement]
    findings: Sequence[Finding]
    summary: Summary
    judgement: Judgement
    warnings: Sequence[str]
    # The samples that were analysed.
    part: range

    @property
    def start_s(self) -> float:
        """Where the analysed part begins."""
        return self.part.start / self.signal.rate_hz

    @property
    def end_s(self) -> float:
        """Where it ends."""
        return self.part.stop / self.signal.rate_hz

    @property
    def duration_s(self) -> float:
        """Its length, gaps included."""
        return len(self.part) / self.signal.rate_hz

    def files(self) -> list[Path]:
        """Return every file that was read."""
        return [self.recording.path, *self.recording.companions, *self.settings.files()]

    def blocks(self) -> Iterator[Block]:
        """Read the analysed inputs again, scaled."""
        return _scaled_blocks(self.kind, self.recording, self.inputs, self.signal.scale, self.part)


def analyse_recording(
    kind: Kind[Any],
    settings: Settings,
    recording: Recording,
    *,
    inputs: Sequence[int] = (),
    scale: Sequence[float] | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    progress: Callable[[int], None] | None = None,
) -> Analysis:
    """Analyse the given channels, or as many as the kind takes from the one given or the first.

    `progress` is told how many more samples are done.
    """
    chosen = _choose_inputs(kind, recording, inputs)
    part = _choose_part(recording, from_s, to_s)
    if scale is None:
        recording, scale = recording.in_units(chosen, kind.units_for(settings)), (1.0,)
    kind.check_inputs(len(chosen), scale)
    signal = Signal(recording.rate_hz, len(chosen), tuple(scale))
    runner = Runner(kind, settings, signal)
    full_scale: list[float] = []
    if recording.full_scale is not None:
        full_scale = (recording.full_scale * np.abs(np.broadcast_to(scale, len(chosen)))).tolist()

    measurements: list[Measurement] = []
    findings: list[Finding] = []

    def keep(output: Output) -> None:
        measurements.extend(output.measurements)
        findings.extend(finding for finding in output.findings if not finding.open)

    end = part.start
    for block in _scaled_blocks(kind, recording, chosen, scale, part):
        keep(runner.feed(block.first_sample, block.samples, full_scale))
        end = block.first_sample + block.samples.shape[1]
        if progress:
            progress(block.samples.shape[1])
    if end == part.start:
        raise InputError("the recording has no samples between --from-s and --to-s")
    keep(runner.finish())
    if kind.level and getattr(settings, "max_foreign_v", None) is None:
        findings += _grown_carriers(kind.level(settings), measurements)
    findings.sort(key=lambda finding: (finding.start_s, finding.type))

    if part.stop > recording.samples + recording.missing:
        part = range(part.start, end)
    whole = part.start / signal.rate_hz, part.stop / signal.rate_hz
    summary = kind.summarise(settings, signal, measurements, findings)
    judgement = judge(kind, settings, summary, measurements, findings, whole)
    warnings = [*recording.warnings, *_data_warnings(findings), *summary.warnings]
    return Analysis(
        kind,
        settings,
        recording,
        chosen,
        signal,
        measurements,
        findings,
        summary,
        judgement,
        warnings,
        part,
    )


def _grown_carriers(level: Level, rows: Sequence[Measurement]) -> list[Finding]:
    """On a stream the line judges this, since it knows when a section's past may be learned."""
    watch = ForeignWatch(level)
    found: dict[tuple[str | None, float], Finding] = {}
    for row in rows:
        if not row.values.get("clipped"):
            watch.take(row, may_learn=True)
            found |= {(item.cause, item.start_s): item for item in watch.findings}
    return [replace(finding, open=False) for finding in found.values()]


def _choose_part(recording: Recording, from_s: float | None, to_s: float | None) -> range:
    """Take seconds from the recording's start, or Unix time where the recording has a clock."""

    def sample_at(time_s: float) -> int:
        if time_s > max(_EARLIEST_UNIX_S, recording.duration_s):
            if recording.start_s is None:
                raise InputError("the recording has no clock: give seconds from its start")
            time_s = max(0.0, time_s - recording.start_s)
        return round(min(time_s * recording.rate_hz, _ENDLESS))

    if not all(0 <= time_s < math.inf for time_s in (from_s, to_s) if time_s is not None):
        raise InputError("expected --from-s and --to-s to be finite, and zero or more")
    if from_s is not None and to_s is not None and from_s >= to_s:
        raise InputError("expected --from-s before --to-s")
    part = range(sample_at(from_s or 0), _ENDLESS if to_s is None else sample_at(to_s))
    if not part or part.start >= recording.samples + recording.missing:
        raise InputError(
            f"--from-s and --to-s choose nothing of a recording of {recording.duration_s:.6g} s"
        )
    return part


def _choose_inputs(kind: Kind[Any], recording: Recording, given: Sequence[int]) -> tuple[int, ...]:
    for number in given:
        if not 1 <= number <= recording.channels:
            raise InputError(
                f"there is no channel {number}: the recording has {recording.channels}, "
                "and --channel counts from 1"
            )
    if len(given) > 1:
        return tuple(given)
    first = given[0] if given else 1
    # Naming one channel asks for no optional inputs, such as a second rail.
    wanted = kind.min_inputs if given else len(kind.input_units)
    chosen = tuple(range(first, min(first + wanted, recording.channels + 1)))
    if len(chosen) < kind.min_inputs:
        raise InputError(
            f"{kind.name} needs {kind.min_inputs} channels, but the recording has "
            f"{len(chosen)}{f' from channel {first} on' if first > 1 else ''}"
        )
    return chosen


def _scaled_blocks(
    kind: Kind[Any],
    recording: Recording,
    inputs: Sequence[int],
    scale: Sequence[float],
    part: range,
) -> Iterator[Block]:
    rows = [number - 1 for number in inputs]
    factors = np.array(scale, dtype=np.float32)[:, np.newaxis]
    # A logger's table may span months.
    size = (
        _LOGGED_BLOCK if kind.logged else min(max(1, round(recording.rate_hz)), _MAX_BLOCK_SAMPLES)
    )
    for first, samples in recording.blocks(size):
        if first >= part.stop:
            return
        skipped = max(0, part.start - first)
        if skipped < samples.shape[1]:
            # An overflow becomes infinite, and is then reported as invalid data.
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = samples[rows, skipped : part.stop - first] * factors
            yield Block(first + skipped, scaled)


def _data_warnings(findings: Sequence[Finding]) -> Iterator[str]:
    for fault in DATA_ADVICE:
        if found := [finding for finding in findings if finding.type == fault]:
            first, more = found[0], len(found) - 1
            others = f", and in {more} more place(s)" if more else ""
            yield f"From {first.start_s:.2f} to {first.end_s:.2f} s{others}: {first.message}"
