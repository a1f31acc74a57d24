"""Runs a kind's analyser over a whole recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Kind, Settings, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.runner import Runner
from railwatch.analysis.summary import Summary
from railwatch.errors import InputError
from railwatch.recordings import Block, Recording

_MAX_BLOCK_SAMPLES = 1 << 18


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
    warnings: Sequence[str]
    duration_s: float

    def blocks(self) -> Iterator[Block]:
        """Read the analysed inputs again, scaled."""
        return _scaled_blocks(self.recording, self.inputs, self.signal.scale)


def analyse_recording(
    kind: Kind[Any],
    settings: Settings,
    recording: Recording,
    *,
    inputs: Sequence[int] = (),
    scale: Sequence[float] = (1.0,),
    progress: Callable[[int], None] | None = None,
) -> Analysis:
    """Analyse the given channels, or as many as the kind takes from the one given or the first.

    `progress` is told how many more samples are done.
    """
    chosen = _choose_inputs(kind, recording, inputs)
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

    end = 0
    for block in _scaled_blocks(recording, chosen, scale):
        keep(runner.feed(block.first_sample, block.samples, full_scale))
        end = block.first_sample + block.samples.shape[1]
        if progress:
            progress(block.samples.shape[1])
    keep(runner.finish())
    findings.sort(key=lambda finding: (finding.start_s, finding.type))

    summary = kind.summarise(settings, signal, measurements, findings)
    warnings = [*recording.warnings, *_data_warnings(findings), *summary.warnings]
    duration_s = end / recording.rate_hz
    return Analysis(
        kind,
        settings,
        recording,
        chosen,
        signal,
        measurements,
        findings,
        summary,
        warnings,
        duration_s,
    )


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
    recording: Recording, inputs: Sequence[int], scale: Sequence[float]
) -> Iterator[Block]:
    rows = [number - 1 for number in inputs]
    factors = np.array(scale, dtype=np.float32)[:, np.newaxis]
    size = min(max(1, round(recording.rate_hz)), _MAX_BLOCK_SAMPLES)
    for block in recording.blocks(size):
        # An overflow becomes infinite, and is then reported as invalid data.
        with np.errstate(over="ignore", invalid="ignore"):
            samples = block.samples[rows] * factors
        yield Block(block.first_sample, samples)


def _data_warnings(findings: Sequence[Finding]) -> Iterator[str]:
    for fault in DATA_ADVICE:
        if found := [finding for finding in findings if finding.type == fault]:
            first, more = found[0], len(found) - 1
            others = f", and in {more} more place(s)" if more else ""
            yield f"From {first.start_s:.2f} to {first.end_s:.2f} s{others}: {first.message}"
