"""Hump-yard fill: the free length of a sorting track, from the current after a voltage step."""

from railwatch.analysis.kind import Kind, Model
from railwatch.kinds.shots.advice import SHOT_ADVICE
from railwatch.kinds.shots.hump.analyser import HumpAnalyser
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.simulator import SIMULATOR
from railwatch.kinds.shots.hump.summary import summarise
from railwatch.kinds.shots.readings import LABELS, PLAUSIBLE, is_read

__all__ = ["KIND"]


def _models() -> dict[str, Model]:
    from railwatch.kinds.shots.hump.jobs import MODELS

    return MODELS


KIND: Kind[HumpSettings] = Kind(
    name="hump",
    description="Measure a sorting track's free length from a step response.",
    settings=HumpSettings,
    create=HumpAnalyser,
    summarise=summarise,
    advice=SHOT_ADVICE,
    simulator=SIMULATOR,
    input_units=("A",),
    judged=is_read,
    plausible=PLAUSIBLE,
    labels=LABELS,
    gauges={
        "free_m": "Free length up to the nearest wagon.",
        "free_error_m": "Half the width of the free length's 95 % interval.",
        "ballast_ohm_km": "Ballast resistance.",
    },
    alternating=False,
    models=_models,
)
