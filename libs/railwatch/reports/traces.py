"""Reduces a recording of any length to what a page can show, in one pass over the file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import Finding
from railwatch.arrays import Float32s
from railwatch.recordings import Block
from railwatch.reports.assessment import grouped_by_urgency

MAX_CLOSE_UPS = 24
_COLUMNS = 1000
_MAX_EXCERPT_SAMPLES = 1 << 19
# Several cycles of a cab code, or a few dozen keying periods of a tonal carrier.
_LOW_CARRIER_VIEW_S = 12.0
_TONAL_VIEW_S = 4.0
_LOWEST_TONAL_HZ = 150.0
# No current or voltage is this large, and an axis that reached it would show nothing else.
_LARGEST_SHOWN = 1e12


class Envelope:
    """The lowest and highest sample of each input in each column of a picture; NaN in a gap."""

    def __init__(self, first: int, end: int, inputs: int, rate_hz: float) -> None:
        self.first, self.end = first, max(end, first + 1)
        self.start_s, self.end_s = first / rate_hz, self.end / rate_hz
        self.samples_per_column = math.ceil((self.end - first) / _COLUMNS)
        columns = math.ceil((self.end - first) / self.samples_per_column)
        middles = (np.arange(columns) + 0.5) * self.samples_per_column - 0.5
        self.time_s = (first + middles) / rate_hz
        self.low: Float32s = np.full((inputs, columns), np.nan, np.float32)
        self.high = self.low.copy()

    def add(self, block: Block) -> None:
        """Take the part of a block that lies in this stretch."""
        offset, part = overlap(block, self.first, self.end)
        if not part.size:
            return
        width = self.samples_per_column
        columns = np.arange(offset // width, (offset + part.shape[1] - 1) // width + 1)
        cuts = np.maximum(columns * width - offset, 0)
        for extreme, pick in ((self.low, np.fmin), (self.high, np.fmax)):
            extreme[:, columns] = pick(extreme[:, columns], pick.reduceat(part, cuts, axis=1))


@dataclass(frozen=True)
class Excerpt:
    """The signal around one finding: every input's envelope, and the first input's samples."""

    finding: Finding
    envelope: Envelope
    samples: Float32s


def empty_overview(analysis: Analysis) -> Envelope:
    """Return an envelope of all that was analysed, for `read_excerpts` to fill."""
    part, signal = analysis.part, analysis.signal
    return Envelope(part.start, part.stop, signal.inputs, signal.rate_hz)


def overlap(block: Block, first: int, end: int) -> tuple[int, Float32s]:
    """Return the block's samples from `first` to `end`, and how far after `first` they start."""
    start = max(first, block.first_sample)
    stop = max(start, end)
    return start - first, block.samples[:, start - block.first_sample : stop - block.first_sample]


def findings_to_show(findings: Sequence[Finding]) -> list[Finding]:
    """Take the worst of each type in turn until the page is full; alarms go before notes."""
    turns = zip_longest(*grouped_by_urgency(findings))
    ranked = [finding for turn in turns for finding in turn if finding]
    ranked.sort(key=lambda finding: finding.severity == "info")
    return ranked[:MAX_CLOSE_UPS]


def carrier_of(analysis: Analysis, finding: Finding) -> float | None:
    """Return the frequency that the finding is about, if it or the summary names one."""
    frequency_hz = finding.details.get("frequency_hz") or analysis.summary.fields.get("carrier_hz")
    return float(frequency_hz) if frequency_hz else None


def read_excerpts(
    analysis: Analysis, findings: Sequence[Finding], overview: Envelope
) -> Iterator[Excerpt]:
    """Yield each excerpt as soon as it is read, and fill the overview on the way."""
    waiting = [(finding, _view_of(analysis, finding)) for finding in findings]
    waiting.sort(key=lambda item: item[1].first, reverse=True)
    reading: list[Excerpt] = []
    for first_sample, samples in analysis.blocks():
        block = Block(first_sample, np.where(np.abs(samples) < _LARGEST_SHOWN, samples, np.nan))
        end = first_sample + samples.shape[1]
        overview.add(block)
        while waiting and waiting[-1][1].first < end:
            finding, view = waiting.pop()
            reading.append(Excerpt(finding, view, np.full(view.end - view.first, np.nan, "f4")))
        for excerpt in reading:
            excerpt.envelope.add(block)
            offset, part = overlap(block, excerpt.envelope.first, excerpt.envelope.end)
            excerpt.samples[offset : offset + part.shape[1]] = part[0]
        yield from (excerpt for excerpt in reading if excerpt.envelope.end <= end)
        reading = [excerpt for excerpt in reading if excerpt.envelope.end > end]
    yield from reading


def _view_of(analysis: Analysis, finding: Finding) -> Envelope:
    """Centre a short finding. Of a long one, show how it began."""
    rate_hz = analysis.signal.rate_hz
    is_tonal = (carrier_of(analysis, finding) or 0) > _LOWEST_TONAL_HZ
    view_s = _TONAL_VIEW_S if is_tonal else _LOW_CARRIER_VIEW_S
    part = analysis.part
    count = min(round(view_s * rate_hz), _MAX_EXCERPT_SAMPLES, len(part))
    lead = max(count / 5, (count - (finding.end_s - finding.start_s) * rate_hz) / 2)
    first = min(max(part.start, round(finding.start_s * rate_hz - lead)), part.stop - count)
    return Envelope(first, first + count, analysis.signal.inputs, rate_hz)
