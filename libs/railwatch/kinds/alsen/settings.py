"""The ALS-EN analyser's options and limits."""

from typing import Literal

from pydantic import Field

from railwatch.analysis.kind import Settings


class AlsenSettings(Settings):
    """A channel of code current, in amperes."""

    min_current_a: float = Field(0.25, gt=0, description="The least RMS current of the code.")
    coding: Literal["auto", "continuous", "on_demand"] = Field(
        "auto",
        description="When a lack of code is a fault: once a code was seen, always, or never "
        "(a section that is coded only for a train).",
    )
    max_gap_s: float = Field(1.0, gt=0, description="The longest break in coding.")
    max_lost_frames: int = Field(
        2, ge=0, le=20, description="How many of 40 frames in a row may be unreadable."
    )
