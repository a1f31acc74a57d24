"""What the simulator plays on a line."""

from typing import Literal, Self

from pydantic import Field, model_validator

from railwatch.config.part import Name, Part
from railwatch.documents import MistakeBelow


class TrainsConfig(Part):
    """Simulated trains. They run towards higher kilometres on every track."""

    first_s: float = Field(10.0, description="When the first train reaches the line's start.")
    headway_s: float = Field(180.0, gt=0)
    speed_kmh: float = Field(120.0, gt=0)
    length_m: float = Field(200.0, gt=0)


class FaultConfig(Part):
    """A planted fault, named by the type of finding that it should cause."""

    section: Name
    channel: Name
    type: str
    start_s: float = Field(0.0, ge=0)
    end_s: float | None = Field(None, description="Without it, the fault lasts.")


class CauseConfig(Part):
    """A planted failure of the line, named by the type of alert that it should cause."""

    type: Literal[
        "supply",
        "weather",
        "false_occupancy",
        "stuck_occupied",
        "lost_shunt",
        "level_step",
        "level_unstable",
        "foreign_carrier",
    ]
    sections: tuple[Name, ...] = Field((), description="Without them or a supply, the whole line.")
    supply: Name | None = Field(None, description="Adds every section that has this supply.")
    start_s: float = Field(0.0, ge=0)
    end_s: float | None = Field(None, description="Without it, the cause lasts.")
    share: float | None = Field(
        None, ge=0, le=2, description="What is left of a supply or a level, or what passes a joint."
    )
    ballast_ohm_km: float = Field(0.15, ge=0.02, le=500, description="What the weather leads to.")

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise MistakeBelow(f"expected more than start_s ({self.start_s:g})", "end_s")
        return self


class DeclineConfig(Part):
    """A slow decline, planted in the simulated history of a channel that has a trend."""

    section: Name
    channel: Name
    days_to_limit: float = Field(45.0, gt=0)


class SimulationConfig(Part):
    """What the simulator plays on this line. A real recorder ignores it."""

    seed: int = Field(0, ge=0)
    trains: TrainsConfig | None = TrainsConfig()
    jointless: bool = Field(False, description="Audio circuits feel a train before it enters.")
    showers: bool = Field(False, description="It rains now and then, and the ballast follows.")
    faults: tuple[FaultConfig, ...] = ()
    causes: tuple[CauseConfig, ...] = Field((), max_length=1000)
    declines: tuple[DeclineConfig, ...] = ()
