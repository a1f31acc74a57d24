"""A logged level's limits, in volts or in amperes."""

from typing import Self

from pydantic import Field, model_validator

from railwatch.analysis.held import LoggedSettings
from railwatch.analysis.kind import Level

# A tonal receiver's limits. Where only the least level is given, the residual keeps this ratio.
_MINIMUM_V, _RESIDUAL_SHARE = 0.4, 0.575
_IN_AMPERES = "input_a", "lowest_a", "level_a", "residual_a"


class LoggedLevelSettings(LoggedSettings):
    """One circuit. Give its limits in one unit."""

    min_level_v: float | None = Field(
        None, gt=0, description="The least voltage of a clear section. 0.4 with no limits at all."
    )
    max_level_v: float | None = Field(None, gt=0, description="The greatest voltage.")
    max_residual_v: float | None = Field(
        None,
        gt=0,
        description="The most that may stay under a train. 0.575 of the least if absent.",
    )
    min_level_a: float | None = Field(
        None, gt=0, description="The least current, for a DC circuit."
    )
    max_level_a: float | None = Field(None, gt=0, description="The greatest current.")
    max_residual_a: float | None = Field(None, gt=0, description="The most current under a train.")
    max_poor_shunt_s: float = Field(
        900.0, gt=0, description="After this long, a poor shunt is taken for a low level."
    )

    def level(self) -> Level:
        """Return the limits in their unit."""
        if self.min_level_a:
            residual_a = self.max_residual_a or round(_RESIDUAL_SHARE * self.min_level_a, 6)
            return Level("A", self.min_level_a, residual_a, self.max_level_a, *_IN_AMPERES)
        minimum_v = self.min_level_v or _MINIMUM_V
        residual_v = self.max_residual_v or round(_RESIDUAL_SHARE * minimum_v, 6)
        return Level("V", minimum_v, residual_v, self.max_level_v)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_level_a or self.max_level_a or self.max_residual_a:
            if self.min_level_v or self.max_level_v or self.max_residual_v:
                raise ValueError("expected limits in volts or in amperes, not in both")
            if not self.min_level_a:
                raise ValueError("expected min_level_a beside the other limits in amperes")
        limits = self.level()
        unit = limits.unit.lower()
        if limits.max_residual >= limits.minimum:
            raise ValueError(f"expected max_residual_{unit} below min_level_{unit}")
        if limits.maximum is not None and limits.maximum <= limits.minimum:
            raise ValueError(f"expected max_level_{unit} above min_level_{unit}")
        return self
