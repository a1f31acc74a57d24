"""What the dashboards call the labels of series, and their values."""

from collections.abc import Mapping
from typing import cast

from railwatch.analysis.advice import SERVICE_NAMES
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.kinds import all_kinds
from railwatch.line.advice import LINE_ADVICE
from railwatch.wording import Text

# The operators' dashboard stays in English, as the logs and the runbook do.
Phrase = Text | str

NO_DATA = Text("No data")
NO_ALERTS = Text("No alerts")
NO_WORK = Text("No work")
NO_FINDINGS = Text("No findings")
NO_FORECAST = Text("No forecast")
DESK_DOWN = Text("Unknown: the alerts service is down")

LABELS: Mapping[str, Text] = {
    "line": Text("Line"),
    "section": Text("Section"),
    "channel": Text("Channel"),
    "track": Text("Track"),
    "name": Text("Name"),
    "crew": Text("Crew"),
    "kind": Text("Kind"),
    "collector": Text("Collector"),
    "driver": Text("Set by"),
    "type": Text("Fault"),
    "cause_type": Text("Shared cause"),
    "severity": Text("Severity"),
    "service": Text("Service"),
    "alert": Text("Alert"),
}


def late(phrase: Phrase) -> str:
    """Pass a phrase to the SDK, which only stores it. It is translated as the JSON is written."""
    return cast(str, phrase)


def value_names(label: str) -> Mapping[str, Text]:
    """Return people's names for a label's values, with those of every kind that is installed."""
    kinds = all_kinds()[::-1]
    notes = {
        note.english: note for note in (NO_ALERTS, NO_WORK, NO_FINDINGS, NO_FORECAST, DESK_DOWN)
    }
    match label:
        case "type" | "cause_type":
            advice = [*(kind.advice for kind in kinds), DATA_ADVICE, LINE_ADVICE]
            titles = {key: a.title for each in advice for key, a in each.items() if "." not in key}
            return titles | notes | {"silent": Text("No data from a collector")}
        case "channel":
            return notes
        case "driver":
            return {name: text for kind in kinds for name, text in kind.labels.items()}
        case "severity":
            return {"critical": Text("Critical"), "warning": Text("Warning")}
        case "service":
            return {str(service): name for service, name in SERVICE_NAMES.items()}
    return {}
