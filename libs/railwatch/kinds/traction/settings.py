"""The options and limits of a traction current channel."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, field_validator

from railwatch.analysis.kind import Settings
from railwatch.circuit.bands import STANDARD_BANDS, Band, parse_edges


class TractionSettings(Settings):
    """The traction return current of one train, or of one or both rails."""

    traction: Literal["ac", "dc"] = Field(
        "ac", description="The line's supply. On DC the bands from 40 to 60 Hz are judged too."
    )
    limits_a: dict[str, Annotated[float, Field(ge=1e-4, le=1e5)]] = Field(
        {}, max_length=64, description="Changes a band's limit or adds a band: {553-577: 0.35}."
    )
    max_duration_s: float = Field(
        0.3, ge=0.2, le=2, description="How long a band may stay over its limit."
    )
    max_asymmetry_percent: float = Field(
        4.0, gt=0, le=100, description="The limit of |I₁ − I₂| / (I₁ + I₂)."
    )
    min_asymmetry_current_a: float = Field(
        10.0, gt=0, description="The least traction current at which asymmetry is judged."
    )

    vehicle: str | None = Field(
        None, max_length=200, description="The vehicle under test, for the protocol."
    )
    tested_at: str | None = Field(
        None, max_length=200, description="The date of the test, for the protocol."
    )

    @field_validator("limits_a")
    @classmethod
    def _check_labels(cls, limits_a: dict[str, float]) -> dict[str, float]:
        if len({parse_edges(label) for label in limits_a}) < len(limits_a):
            raise ValueError("expected each band only once")
        return limits_a

    def bands(self) -> list[Band]:
        """Return the bands that apply to this line, lowest first."""
        bands = {(band.low_hz, band.high_hz): band for band in STANDARD_BANDS}
        for label, limit_a in self.limits_a.items():
            edges = parse_edges(label)
            known = bands.get(edges, Band(*edges, limit_a))
            bands[edges] = replace(known, limit_a=limit_a, unchecked=False)
        return sorted(band for band in bands.values() if self.traction == "dc" or not band.dc_only)
