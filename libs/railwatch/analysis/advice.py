"""What a crew is told about each type of finding."""

from dataclasses import dataclass
from typing import Literal

from railwatch.wording import Text

Service = Literal["signalling", "track", "power", "rolling_stock", "monitoring"]


@dataclass(frozen=True)
class Advice:
    """The standing part of a crew's message. The figures come from the finding."""

    title: Text
    likely_cause: Text
    check_first: Text
    service: Service


SERVICE_NAMES: dict[Service, Text] = {
    "signalling": Text("Signalling (Ш)"),
    "track": Text("Track (П)"),
    "power": Text("Power supply (Е)"),
    "rolling_stock": Text("Rolling stock (Т)"),
    "monitoring": Text("Monitoring operators"),
}
