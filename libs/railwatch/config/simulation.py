"""What the simulator plays on a line."""

from pydantic import (
    Field,
)

from railwatch.config.part import Name, Part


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


class DeclineConfig(Part):
    """A slow decline, planted in the simulated history of a channel that has a trend."""

    section: Name
    channel: Name
    days_to_limit: float = Field(45.0, gt=0)


class SimulationConfig(Part):
    """What the simulator plays on this line. A real recorder ignores it."""

    seed: int = Field(0, ge=0)
    trains: TrainsConfig | None = TrainsConfig()
    faults: tuple[FaultConfig, ...] = ()
    declines: tuple[DeclineConfig, ...] = ()
