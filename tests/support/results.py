"""A row of tonal circuits, and results made up for it."""

from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.analysis.results import Measurement
from railwatch.config import LineConfig


def row_of_sections(*names):
    channels = [{"id": "rx", "kind": "trc"}]
    sections = [
        {"id": name, "start_km": km, "end_km": km + 1, "crew": "c", "channels": channels}
        for km, name in enumerate(names)
    ]
    return LineConfig(version=1, line="l", crews=[{"id": "c"}], sections=sections)


def result(section, end_s, findings=(), **values):
    span = end_s - 1, end_s
    rows = [Measurement(*span, values)]
    return Result(RESULT_VERSION, "l", section, "rx", "trc", "a", int(end_s), *span, rows, findings)
