"""The depot checkpoint's options and limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from railwatch.analysis.kind import Settings
from railwatch.kinds.alsn.checkpoint.aspects import Code
from railwatch.kinds.alsn.settings import AlsnSettings, Carrier
from railwatch.wording import Language


class CheckpointSettings(Settings):
    """A test loop, and photodetectors on the green, yellow, red-yellow, red and white lamps."""

    locomotive: str = Field("", max_length=200, description="Its series, number and cab.")
    tested_at: str = Field(
        "", max_length=200, description="When the test took place, if the file does not say."
    )
    language: Language = Field("en", description="The protocol's language.")
    carrier_hz: Carrier = None
    traction: Literal["dc", "ac", "none"] | None = Field(
        None, description="The traction, which sets the loop's current. Any will do if absent."
    )
    min_current_a: float | None = Field(
        None, gt=0, description="The loop's least current, in place of the traction's."
    )
    current_margin: float = Field(
        0.05, gt=0, description="By what share the loop's current may exceed the least."
    )
    max_delay_s: float = Field(
        7.0, ge=1, le=30, description="How long after the code the cab signal may change."
    )
    min_flash_s: float = Field(0.05, ge=0.03, description="The shortest flash that counts.")
    max_flash_s: float = Field(
        2.5, le=4, description="A lamp that stays lit or dark longer is no flash but an aspect."
    )
    max_step_s: float = Field(
        120.0, le=3600, description="A test ends when the code has not changed for this long."
    )
    programme: tuple[Code, ...] | None = Field(
        None,
        min_length=1,
        max_length=32,
        description="The steps of a complete test, such as '[green, none, red_yellow, none]'. "
        "If absent, any programme that calls for all five lamps will do.",
    )

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        for low, high in (("min_flash_s", "max_flash_s"), ("max_delay_s", "max_step_s")):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"expected {low} to be less than {high}")
        return self

    def decoder_settings(self) -> AlsnSettings:
        """Return the ALSN analyser's settings for the loop, where a lack of code is no fault."""
        return AlsnSettings(
            carrier_hz=self.carrier_hz, traction=self.traction or "none", coding="on_demand"
        )

    def least_current_a(self, carrier_hz: float, measured_a: float) -> float:
        """Return the loop's least current; with no traction given, the one nearest the measured."""
        if self.min_current_a is not None:
            return self.min_current_a
        tractions = [self.traction] if self.traction else ["dc", "ac", "none"]
        limits_a = (
            AlsnSettings.model_validate({"traction": name}).least_current_a(carrier_hz)
            for name in tractions
        )
        return min(limits_a, key=lambda limit_a: abs(limit_a - measured_a))
