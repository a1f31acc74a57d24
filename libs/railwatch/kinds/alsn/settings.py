"""The ALSN analyser's options and limits."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from railwatch.analysis.kind import Flag, Settings
from railwatch.kinds.alsn.codes import CAB_DELAY_S, CARRIERS_HZ, MAINS_HZ


def _is_a_carrier(carrier_hz: float | None) -> float | None:
    if carrier_hz is not None and carrier_hz not in CARRIERS_HZ:
        raise ValueError("expected a carrier of 25, 50 or 75 Hz")
    return carrier_hz


Carrier = Annotated[
    float | None,
    Flag("--carrier"),
    Field(description="25, 50 or 75 Hz. Detected if absent."),
    AfterValidator(_is_a_carrier),
]


class AlsnSettings(Settings):
    """A channel of code current, in amperes."""

    carrier_hz: Carrier = None
    traction: Literal["dc", "ac", "none"] = Field(
        "none", description="The line's electric traction, which sets the least current."
    )
    coding: Literal["auto", "continuous", "on_demand"] = Field(
        "auto",
        description="When a lack of code is a fault: once a code was seen, always, or never "
        "(a section that is coded only for a train).",
    )
    min_current_a: float | None = Field(
        None, gt=0, description="The least current. Follows from traction and carrier if absent."
    )
    max_current_a: float = Field(25.0, gt=0, description="The largest current.")
    min_first_interval_s: float = Field(0.12, gt=0, description="The shortest first interval.")
    max_first_interval_s: float = Field(0.18, gt=0, description="The longest first interval.")
    timing_tolerance_s: float = Field(
        0.01, ge=0, description="By how much a duration may pass a limit without an alarm."
    )
    max_gap_s: float = Field(1.0, gt=0, description="The longest break in coding.")
    max_interference: float = Field(
        0.25, gt=0, description="The largest interference on the carrier, as a share of the code."
    )
    cab_min_interval_s: float = Field(
        0.07, gt=0, description="The shortest interval between pulses that a cab accepts."
    )
    cab_max_interval_s: float = Field(
        0.19, gt=0, description="The longest interval between pulses that a cab accepts."
    )
    cab_min_first_pulse_s: float = Field(
        0.25, gt=0, description="The shortest first pulse of green or yellow that a cab accepts."
    )
    cab_min_red_yellow_pulse_s: float = Field(
        0.12, gt=0, description="The shortest pulse of red-yellow that a cab accepts."
    )
    cab_min_later_pulse_s: float = Field(
        0.07, gt=0, description="The shortest later pulse that a cab accepts."
    )
    cab_min_long_interval_s: float = Field(
        0.5, gt=0, description="The shortest interval between cycles that a cab accepts."
    )
    cab_delay_s: float = Field(
        CAB_DELAY_S, ge=2, le=30, description="How long a cab keeps its aspect without its code."
    )
    cab_sensitivity: float = Field(
        0.7, gt=0, description="The current that a cab just hears, as a share of the least current."
    )

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        for low, high in (
            ("min_current_a", "max_current_a"),
            ("min_first_interval_s", "max_first_interval_s"),
            ("cab_min_interval_s", "cab_max_interval_s"),
            ("cab_max_interval_s", "cab_min_long_interval_s"),
        ):
            if (getattr(self, low) or 0) >= getattr(self, high):
                raise ValueError(f"expected {low} to be less than {high}")
        return self

    def least_current_a(self, carrier_hz: float | None = None) -> float:
        """Return the least current at the entry end; the lowest of all if no carrier is known."""
        if self.min_current_a is not None:
            return self.min_current_a
        if self.traction == "dc":
            return 2.0
        carrier_hz = carrier_hz or self.carrier_hz or MAINS_HZ
        return 1.2 if self.traction == "none" and carrier_hz == MAINS_HZ else 1.4
