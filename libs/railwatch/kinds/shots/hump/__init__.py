"""Hump-yard fill: the free length of a sorting track, from the current after a voltage step."""

from railwatch.analysis.kind import Kind
from railwatch.kinds.shots.analyser import NO_READING_ADVICE
from railwatch.kinds.shots.hump.analyser import HumpAnalyser
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.simulator import SIMULATOR
from railwatch.kinds.shots.hump.summary import summarise

__all__ = ["KIND"]

KIND: Kind[HumpSettings] = Kind(
    name="hump",
    description="Measure a sorting track's free length from a step response.",
    settings=HumpSettings,
    create=HumpAnalyser,
    summarise=summarise,
    advice={"no_reading": NO_READING_ADVICE},
    simulator=SIMULATOR,
    input_units=("A",),
    gauges={
        "free_m": "Free length up to the nearest wagon.",
        "free_error_m": "Half the width of the free length's 95 % interval.",
        "ballast_ohm_km": "Ballast resistance.",
    },
    alternating=False,
)
