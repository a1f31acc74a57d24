"""The hump-yard track's options and limits."""

from pydantic import Field

from railwatch.kinds.shots.analyser import ShotSettings


class HumpSettings(ShotSettings):
    """A sorting track and the rig that measures it."""

    length_m: float = Field(900.0, ge=10, le=10_000, description="The track's length.")
    step_v: float = Field(12.0, ge=1e-3, le=1e4, description="The voltage of the step.")
    series_ohm: float = Field(
        1.0, ge=1e-3, le=1e4, description="The reference resistor, with the source and the leads."
    )
    range_m: float = Field(50.0, ge=1, description="The width of one distance range.")
    min_ballast_ohm_km: float = Field(
        0.15, gt=0, description="The least ballast on which wagons can be placed."
    )
