"""A frequency-shift circuit's options and limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from railwatch.analysis.kind import Flag
from railwatch.analysis.levels import LevelSettings
from railwatch.kinds.fsk.systems import SYSTEMS

# A carrier may be given as any system or its handbook rounds it.
_NAMED_WITHIN_HZ = 8.0


class FskSettings(LevelSettings):
    """One receiver. Voltages are RMS."""

    system: Literal["um71", "ti21"] | None = Field(
        None, description="um71 (also TVM 300 and ZPW-2000) or ti21. Detected if absent."
    )
    carrier_hz: Annotated[float | None, Flag("--carrier")] = Field(
        None, description="The section's carrier in Hz. Detected if absent."
    )
    min_level_v: float = Field(0.24, gt=0, description="The least level of a clear section.")
    max_residual_v: float = Field(0.14, gt=0, description="The most that may stay under a train.")
    max_foreign_v: float | None = Field(
        None,
        gt=0,
        description="The most of another circuit's carrier. Without it, its growth is judged.",
    )
    clock_error_ppm: float = Field(
        100.0,
        ge=0,
        le=2000,
        description="How far the recorder's clock may be off. It widens the frequencies' limits.",
    )

    @model_validator(mode="after")
    def _is_a_carrier(self) -> Self:
        systems = [system for system in SYSTEMS if self.system in (None, system.name)]
        known_hz = sorted(hz for system in systems for hz in system.carriers_hz)
        given_hz = self.carrier_hz
        if given_hz is not None and min(abs(hz - given_hz) for hz in known_hz) > _NAMED_WITHIN_HZ:
            raise ValueError(f"expected a carrier of {', '.join(f'{hz:g}' for hz in known_hz)} Hz")
        return self
