"""The laboratory-car run's options and limits."""

from typing import Literal

from pydantic import Field

from railwatch.kinds.alsn.codes import MAINS_HZ, coil_volts_per_ampere
from railwatch.kinds.alsn.settings import AlsnSettings


class LabcarSettings(AlsnSettings):
    """A car's coils and its speed or odometer, beside the limits of the code itself."""

    coil_mv_per_a: float = Field(
        1000 * coil_volts_per_ampere(MAINS_HZ),
        gt=0,
        description="What 1 A at 50 Hz in the rails induces in the coils.",
    )
    coil_in_amperes: bool = Field(
        False, description="The first channel already holds the current in the rails."
    )
    motion: Literal["speed", "odometer"] = Field(
        "speed", description="The second channel: speed in km/h, or distance in metres."
    )
    start_km: float = Field(0.0, description="The kilometre post at which the run begins.")
    direction: Literal["up", "down"] = Field(
        "up", description="Whether the kilometre posts count up or down along the run."
    )
    min_circuit_m: float = Field(50.0, gt=0, description="The shortest track circuit.")

    def km_at(self, distance_m: float) -> float:
        """Return the kilometre post, to the metre, at a distance from the start of the run."""
        return round(self.start_km + distance_m / (1000 if self.direction == "up" else -1000), 3)
