"""A coded circuit's options and limits."""

from typing import Self

from pydantic import Field, model_validator

from railwatch.analysis.levels import LevelSettings
from railwatch.kinds.alsn.codes import Transmitter
from railwatch.kinds.alsn.settings import AlsnSettings, Carrier

_OF_THE_CODE = {"min_first_interval_s", "max_first_interval_s", "timing_tolerance_s"}


class CodedSettings(LevelSettings):
    """The relay end of one circuit. Voltages are RMS inside pulses."""

    carrier_hz: Carrier = None
    transmitter: Transmitter | None = Field(
        None, description="The type of the circuit's own transmitter. Learned if absent."
    )
    min_level_v: float = Field(3.6, gt=0, description="The least level of a clear section.")
    max_residual_v: float = Field(1.3, gt=0, description="The most that may stay under a train.")
    min_first_interval_s: float = Field(0.12, gt=0, description="The shortest first interval.")
    max_first_interval_s: float = Field(0.18, gt=0, description="The longest first interval.")
    timing_tolerance_s: float = Field(
        0.01, ge=0, description="By how much a duration may pass a limit without an alarm."
    )

    @model_validator(mode="after")
    def _intervals_in_order(self) -> Self:
        if self.min_first_interval_s >= self.max_first_interval_s:
            raise ValueError("expected min_first_interval_s to be less than max_first_interval_s")
        return self

    def timing(self) -> AlsnSettings:
        """Return the limits of the code's durations, which are those of any ALSN code."""
        return AlsnSettings(**self.model_dump(include=_OF_THE_CODE))
