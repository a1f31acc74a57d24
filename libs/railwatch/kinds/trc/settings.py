"""A tonal circuit's options and limits."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from railwatch.analysis.kind import Flag
from railwatch.analysis.levels import LevelSettings

TRC3_CARRIERS_HZ = (420.0, 480.0, 565.0, 580.0, 720.0, 780.0)
TRC4_CARRIERS_HZ = (4545.0, 5000.0, 5555.0)
CARRIERS_HZ = TRC3_CARRIERS_HZ + TRC4_CARRIERS_HZ
KEYINGS_HZ = (8.0, 12.0)


class TrcSettings(LevelSettings):
    """One receiver. Voltages are RMS."""

    carrier_hz: Annotated[float | None, Flag("--carrier")] = Field(
        None, ge=300, le=7000, description="The section's carrier in Hz. Detected if absent."
    )
    keying_hz: Annotated[float | None, Flag("--keying")] = Field(
        None, ge=7, le=15, description="The keying rate in Hz. Detected if absent."
    )
    min_level_v: float = Field(0.4, gt=0, description="The least level of a clear section.")
    max_residual_v: float = Field(0.23, gt=0, description="The most that may stay under a train.")
    max_pause_v: float = Field(0.23, gt=0, description="The most that may stay between pulses.")
    receiver_ohm: float = Field(140.0, gt=0, description="The receiver's input resistance.")
    beat_pickup_ma: float = Field(
        0.4, gt=0, description="The beating current that can pick up an occupied section."
    )
    beat_drop_ma: float = Field(
        0.7, gt=0, description="The beating current that can drop a clear section."
    )
    max_foreign_v: float | None = Field(
        None,
        gt=0,
        description="The most of another circuit's carrier. Without it, a monitored line "
        "judges its growth.",
    )
    classifier_weights: Path | None = Field(
        None, description="A distortion classifier from `railwatch train`."
    )
    health_weights: Path | None = Field(None, description="A health model from `railwatch train`.")

    def volts(self, current_ma: float) -> float:
        """Return what a current makes across the receiver."""
        return current_ma * self.receiver_ohm / 1000
