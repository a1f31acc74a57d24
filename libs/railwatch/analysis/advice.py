"""What a crew is told about each type of finding."""

from dataclasses import dataclass
from typing import Literal

Language = Literal["en", "uk"]
Service = Literal["signalling", "track", "power", "rolling_stock", "monitoring"]


@dataclass(frozen=True)
class Text:
    """One phrase in each language; index it with a `Language`."""

    en: str
    uk: str

    def __getitem__(self, language: Language) -> str:
        return self.uk if language == "uk" else self.en


@dataclass(frozen=True)
class Advice:
    """The standing part of a crew's message. The figures come from the finding."""

    title: Text
    likely_cause: Text
    check_first: Text
    service: Service


SERVICE_NAMES: dict[Service, Text] = {
    "signalling": Text("Signalling (Ш)", "Сигналізація та зв'язок (Ш)"),
    "track": Text("Track (П)", "Колія (П)"),
    "power": Text("Power supply (Е)", "Електропостачання (Е)"),
    "rolling_stock": Text("Rolling stock (Т)", "Локомотивне господарство (Т)"),
    "monitoring": Text("Monitoring operators", "Оператори моніторингу"),
}
