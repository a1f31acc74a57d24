"""The chirp probe's options and limits."""

from pydantic import Field

from railwatch.circuit.numbering import MAX_NUMBER
from railwatch.kinds.shots.analyser import ShotSettings


class ProbeSettings(ShotSettings):
    """A probed section."""

    length_m: float = Field(1000.0, ge=10, le=10_000, description="The section's length.")
    load_ohm: float | None = Field(
        None, gt=0, le=1e12, description="What ends the clear section. Fitted if absent."
    )
    capacitance_uf_km: float | None = Field(
        None, ge=0, le=100, description="Between the rails, in µF/km. Fitted if absent."
    )
    circuit_number: int | None = Field(
        None, ge=0, le=MAX_NUMBER, description="The number that the circuit's own chirps carry."
    )
    max_foreign_v: float = Field(
        0.2, gt=0, description="The most that another circuit's numbered chirps may bring in."
    )
    min_ballast_ohm_km: float = Field(1.0, gt=0, description="The least ballast resistance.")
    adaptive_window_s: float = Field(
        600.0, gt=0, description="How far back the adaptive ballast threshold looks."
    )
    adaptive_deviations: float = Field(
        5.0, gt=0, description="How many deviations below the sliding mean that threshold lies."
    )
    min_sudden_fall: float = Field(
        2.0, gt=1, description="The least factor between the sliding mean and that threshold."
    )
    max_entry_wait_s: float = Field(
        300.0, gt=0, description="How long a shunt that never moved may stay at an end as a train."
    )
    max_stop_s: float = Field(
        1800.0, gt=0, description="How long a train may stand before it is reported as a short."
    )
    max_shot_s: float = Field(
        10.0, ge=0.5, le=60, description="An unbroken signal is judged in pieces of this length."
    )
