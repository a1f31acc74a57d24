"""What is known of one track circuit, gathered cycle by cycle in bounded memory."""

import statistics
from collections import Counter
from typing import Any, Self

import msgspec

from railwatch.analysis.results import Measurement
from railwatch.kinds.alsn.labcar.ends import TREND_CYCLES, Spot, end_current_a
from railwatch.kinds.alsn.labcar.settings import LabcarSettings

# A car that stands in a circuit adds cycles for ever.
_TIMED_CYCLES = 64


class Border(msgspec.Struct):
    """One end of a circuit. Where the signal starts or stops, there is no joint and no error."""

    time_s: float
    distance_m: float
    error_m: float | None = None

    @property
    def joint_m(self) -> float | None:
        """The joint's distance, if there is one here."""
        return None if self.error_m is None else self.distance_m


class Circuit(msgspec.Struct):
    """A stretch between two borders. One with no cycles carried no code that could be read."""

    number: int
    entry: Border
    sources: dict[str, int] = {}
    codes: list[str] = []
    carrier_hz: float | None = None
    # The cycles nearest to each end, the nearest first.
    first_spots: list[Spot] = []
    last_spots: list[Spot] = []
    first_intervals_s: list[float] = []
    revolutions_s: list[float] = []

    @property
    def transmitter(self) -> str | None:
        """The type that most cycles showed."""
        return Counter(self.sources).most_common(1)[0][0] if self.sources else None

    def add(self, cycle: Measurement) -> None:
        """Count a cycle that was read. One that a joint or interference spoilt is not measured."""
        values = cycle.values
        self.sources[values["transmitter"]] = self.sources.get(values["transmitter"], 0) + 1
        if not values["exact"]:
            return
        self.carrier_hz = values["carrier_hz"]
        if values["code"] not in self.codes:
            self.codes.append(values["code"])
        pulses_m = values["speed_kmh"] / 3.6 * sum(values["durations_s"][:-1])
        spot = Spot(cycle.start_s, values["distance_m"] + pulses_m / 2, values["current_a"])
        self.first_spots = [*self.first_spots, spot][:TREND_CYCLES]
        self.last_spots = [spot, *self.last_spots][:TREND_CYCLES]
        if len(self.revolutions_s) < _TIMED_CYCLES:
            is_half = values["code"] == "red_yellow"
            self.revolutions_s.append(sum(values["durations_s"]) * (2 if is_half else 1))
            self.first_intervals_s += [] if is_half else [values["durations_s"][1]]

    def following(self, border: Border) -> Self:
        """Return the circuit that begins where this one ends."""
        return type(self)(self.number + 1, border)

    def row(self, settings: LabcarSettings, end: Border) -> Measurement:
        """Describe the circuit, at the moment when the car leaves it."""
        values: dict[str, Any] = {
            "circuit": self.number,
            "passage_s": round(end.time_s - self.entry.time_s, 3),
            "start_km": settings.km_at(self.entry.distance_m),
            "end_km": settings.km_at(end.distance_m),
            "length_m": round(abs(end.distance_m - self.entry.distance_m)),
            "start_error_m": self.entry.error_m,
            "end_error_m": end.error_m,
            "carrier_hz": self.carrier_hz,
            "transmitter": self.transmitter,
            "codes": list(self.codes),
            "cycles": sum(self.sources.values()),
            "entry_current_a": end_current_a(self.first_spots, self.entry.joint_m, is_exit=False),
            "exit_current_a": end_current_a(self.last_spots, end.joint_m, is_exit=True),
            "first_interval_s": _median(self.first_intervals_s),
            "revolution_s": _median(self.revolutions_s),
        }
        return Measurement(end.time_s, end.time_s, values)


def _median(values: list[float]) -> float | None:
    return round(statistics.median(values), 3) if values else None
