"""What analysers say. Times are seconds on the caller's clock."""

import hashlib
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

Severity = Literal["info", "warning", "critical"]
SEVERITY_RANK: dict[Severity, int] = {"info": 0, "warning": 1, "critical": 2}


class Finding(msgspec.Struct, frozen=True, omit_defaults=True):
    """One episode of one condition. Its type, cause and start identify it and never change."""

    type: str
    severity: Severity
    start_s: float
    end_s: float
    message: str
    cause: str | None = None
    measured: float | None = None
    limit: float | None = None
    unit: str | None = None
    # Further fields of the finding's JSON object, such as `frequency_hz`.
    details: dict[str, Any] = {}
    # While true the episode goes on, and a later finding with the same identity replaces this one.
    open: bool = False
    # Given by the channel that runs the analyser; derived from the data, so a replay repeats it.
    id: str = ""


def finding_id(line: str, section: str, channel: str, finding: Finding) -> str:
    """Derive an id from the place, the condition and its start to the millisecond."""
    identity = [line, section, channel, finding.type, finding.cause, round(finding.start_s * 1000)]
    return hashlib.sha256(msgspec.json.encode(identity)).hexdigest()[:20]


class Measurement(msgspec.Struct, frozen=True):
    """One cycle, window or shot: a row of the CSV export and a point on the dashboards.

    `values` holds plain JSON values under names that carry units; what could not be measured is
    None or absent. Three names mean the same for every kind: `health` (0 to 1), `health_driver`
    (the input that drove it) and `occupied`. A row read from a clipped input has `clipped`.
    """

    start_s: float
    end_s: float
    values: dict[str, Any]


class Output(msgspec.Struct):
    """New measurements, the findings that closed, and every finding that is still open."""

    measurements: list[Measurement] = []
    findings: list[Finding] = []

    def plain(self) -> "Output":
        """Return the same output with Python's own numbers and lists in place of NumPy's."""
        builtins = msgspec.to_builtins(self, enc_hook=lambda value: value.tolist())
        return msgspec.convert(builtins, Output)

    def shifted(self, by_s: float) -> "Output":
        """Return the same output on a clock that reads `by_s` more."""
        if not by_s or not (self.measurements or self.findings):
            return self
        return Output(
            [Measurement(m.start_s + by_s, m.end_s + by_s, m.values) for m in self.measurements],
            [replace(f, start_s=f.start_s + by_s, end_s=f.end_s + by_s) for f in self.findings],
        )
