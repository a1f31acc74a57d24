"""What enters and leaves a channel on the stream. Times are Unix time."""

from dataclasses import dataclass

import msgspec

from railwatch.analysis.kind import Samples
from railwatch.analysis.results import Finding, Measurement

RESULT_VERSION = 1


@dataclass(frozen=True, slots=True)
class SourceFault:
    """Why a source has no samples to give: a type of data fault, and its message."""

    type: str
    message: str


@dataclass(frozen=True, slots=True)
class Batch:
    """Consecutive samples of one channel, already scaled."""

    line: str
    section: str
    channel: str
    # Names one unbroken count of samples. A collector takes a new name each time it starts.
    stream: str
    # The first sample's index in the stream. Continuity is judged by it, never by the clock.
    first_sample: int
    start_s: float
    rate_hz: float
    samples: Samples
    # Each input's range in the samples' units, where the recorder states one.
    full_scale: tuple[float, ...] = ()
    # True when the stream ends here, as a replayed file does. The batch may then be empty.
    last: bool = False
    # Such a batch stands in for the samples, in a stream of its own, and holds only NaN.
    fault: SourceFault | None = None
    # True if it waited in a spool, and so may not describe the present.
    delayed: bool = False

    @property
    def end_s(self) -> float:
        """The time just after the last sample."""
        count: int = self.samples.shape[1]
        return self.start_s + count / self.rate_hz


def origin_of(stream: str) -> str:
    """Return the spool that a stream named `ORIGIN.NAME` went through, or nothing if unknown."""
    return stream.rpartition(".")[0]


class Evidence(msgspec.Struct, frozen=True):
    """The first input's waveform around a finding's start, as the extremes of each step."""

    finding_id: str
    start_s: float
    step_s: float
    unit: str
    low: list[float]
    high: list[float]


class Result(msgspec.Struct, frozen=True):
    """What one batch showed. It lists every open finding, so the latest result is enough.

    Delivery is at least once: within a stream, readers drop a result whose `sequence` they passed.
    """

    version: int
    line: str
    section: str
    channel: str
    kind: str
    stream: str
    sequence: int
    start_s: float
    end_s: float
    measurements: list[Measurement]
    findings: list[Finding]
    # Sent once for each finding above `info`, when it first appears.
    evidence: list[Evidence] = []
    # True when the stream ended: its findings closed for lack of signal, not because they cleared.
    last: bool = False
