"""A tonal track circuit as a user describes it. The defaults are plausible, not a data sheet's."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from railwatch.circuit.rails import TEST_SHUNT_OHM
from railwatch.documents import MistakeBelow

VERSION = 1
SOUND_INSULATION_OHM = 1e8

# The elements that have insulation to earth, from the generator to the receiver.
Element = Literal[
    "generator",
    "filter",
    "feed_coupling",
    "feed_cable",
    "feed_box",
    "receiver_box",
    "receiver_cable",
    "receiver_coupling",
    "receiver",
]
ELEMENTS: tuple[Element, ...] = get_args(Element)

Ohms = Annotated[float, Field(ge=1e-4, le=1e6)]
Volts = Annotated[float, Field(ge=1e-4, le=1e3)]
Millihenries = Annotated[float, Field(ge=1e-3, le=1e6)]
Microfarads = Annotated[float, Field(ge=1e-3, le=1e6)]
Ratio = Annotated[float, Field(ge=0.01, le=1000)]
Ballast = Annotated[float, Field(ge=0.01, le=1e4)]
Percent = Annotated[float, Field(ge=-90, le=90)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Filter(_Part):
    """R and C in series with the primary of a transformer. Without a C it is tuned."""

    resistance_ohm: Ohms = 7.0
    capacitance_uf: Microfarads | None = None
    inductance_mh: Millihenries = 20.0
    ratio: Ratio = 1.0
    coupling: float = Field(0.98, ge=0.01, le=1)


class End(_Part):
    """What lies between the equipment room and the rails, at one end."""

    als_capacitance_uf: Microfarads = 4.0
    cable_resistor_ohm: Ohms = 100.0
    cable_km: float = Field(2.0, ge=0.001, le=50)
    cable_ohm_km: Ohms = 47.0
    cable_mh_km: Millihenries = 0.7
    cable_nf_km: float = Field(50.0, ge=1, le=1e4)
    box_ratio: Ratio = 38.0
    box_inductance_mh: Millihenries = 5000.0
    box_resistor_ohm: Ohms = 0.3
    bond_inductance_mh: Millihenries | None = 2.0
    bond_resistance_ohm: Ohms = 0.003


class RailLine(_Part):
    """The section's rails. Each asymmetry is (rail 1 − rail 2) / (rail 1 + rail 2)."""

    length_m: float = Field(700.0, ge=10, le=10_000)
    min_ballast_ohm_km: Ballast = 1.0
    max_ballast_ohm_km: Ballast = 50.0
    impedance_factor: float = Field(1.0, ge=0.1, le=10)
    earth_share: float = Field(0.5, ge=0.01, le=1)
    impedance_asymmetry_percent: Percent = 4.0
    leakage_asymmetry_percent: Percent = 0.0

    @model_validator(mode="after")
    def _check_ballast(self) -> Self:
        if self.max_ballast_ohm_km < self.min_ballast_ohm_km:
            raise MistakeBelow("expected at least min_ballast_ohm_km", "max_ballast_ohm_km")
        return self


class Receiver(_Part):
    """It surely works from `pick_up_v` to `max_v`, and surely drops at `release_v`."""

    resistance_ohm: Ohms = 140.0
    pick_up_v: Volts = 0.4
    release_v: Volts = 0.23
    max_v: Volts | None = None

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.release_v >= self.pick_up_v:
            raise MistakeBelow("expected less than pick_up_v", "release_v")
        if self.max_v is not None and self.max_v <= self.pick_up_v:
            raise MistakeBelow("expected more than pick_up_v", "max_v")
        return self


class TrackCircuit(_Part):
    """One circuit, from the generator to the receiver. Without a `feed_v`, one is chosen."""

    version: int
    carrier_hz: float = Field(480.0, ge=10, le=20_000)
    feed_v: Volts | None = None
    feed_tolerance_percent: float = Field(10.0, ge=0, le=50)
    generator_ohm: Ohms = 2.0
    shunt_ohm: Ohms = TEST_SHUNT_OHM
    filter: Filter = Filter()
    feed_end: End = End()
    rails: RailLine = RailLine()
    receiver_end: End = End()
    receiver: Receiver = Receiver()
    insulation_ohm: dict[Element, Annotated[float, Field(ge=0.01, le=1e10)]] = {}

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"the file has format version {version}; this release reads {VERSION}")
        return version
