"""A phase-sensitive circuit's options and limits."""

from dataclasses import replace
from typing import Annotated, NamedTuple

from pydantic import Field, field_validator

from railwatch.analysis.kind import Flag, Level
from railwatch.analysis.levels import LevelSettings


class Relay(NamedTuple):
    """What the two-coil relay of one frequency is built for."""

    supply_v: float
    ideal_phase_deg: float


# At 50 Hz the track coil's current should lag by 162°, and the coil itself turns it by about 65°.
RELAYS = {25.0: Relay(110.0, 90.0), 50.0: Relay(220.0, 97.0)}
_LEAST_SUPPLY_SHARE = 0.85


class PhaseSettings(LevelSettings):
    """One relay: its track coil, then its local coil. Voltages are RMS."""

    carrier_hz: Annotated[float | None, Flag("--carrier")] = Field(
        None, description="25 or 50 Hz. Taken from the local coil if absent."
    )
    ideal_phase_deg: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="The track voltage's lag for full torque: 90 at 25 Hz, 97 at 50 Hz if absent.",
    )
    min_level_v: float = Field(
        15.0, gt=0, description="The least effective voltage of a clear section."
    )
    max_residual_v: float = Field(
        7.0, gt=0, description="The most effective voltage that may stay under a train."
    )
    max_phase_error_deg: float = Field(
        30.0, gt=0, lt=90, description="How far the lag may be from the ideal."
    )
    supply_v: float | None = Field(
        None, gt=0, description="The local coil's rating: 110 at 25 Hz, 220 at 50 Hz if absent."
    )
    min_supply_v: float | None = Field(
        None, gt=0, description="The local coil's least voltage: 85 % of its rating if absent."
    )

    @field_validator("carrier_hz")
    @classmethod
    def _is_a_carrier(cls, carrier_hz: float | None) -> float | None:
        if carrier_hz is not None and carrier_hz not in RELAYS:
            raise ValueError("expected a carrier of 25 or 50 Hz")
        return carrier_hz

    def level(self) -> Level:
        """Return the limits, which are on the effective voltage."""
        return replace(super().level(), clear="effective_v")

    def relay(self, carrier_hz: float) -> Relay:
        """Return the relay's figures, as far as they are not given."""
        usual, ideal_deg = RELAYS[carrier_hz], self.ideal_phase_deg
        return Relay(
            self.supply_v or usual.supply_v,
            usual.ideal_phase_deg if ideal_deg is None else ideal_deg,
        )

    def least_supply_v(self, carrier_hz: float) -> float:
        """Return the voltage under which the supply is low."""
        return self.min_supply_v or round(_LEAST_SUPPLY_SHARE * self.relay(carrier_hz).supply_v, 1)


def wrapped_deg(angle_deg: float) -> float:
    """Return the same angle from -180 to 180."""
    return (angle_deg + 180) % 360 - 180
