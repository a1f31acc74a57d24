"""ALSN cab signalling: reads the code through interference, and judges its current and timing."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.alsn.advice import ADVICE, LABELS
from railwatch.kinds.alsn.analyser import AlsnAnalyser
from railwatch.kinds.alsn.codes import CODES
from railwatch.kinds.alsn.decoder import MAX_DELAY_S
from railwatch.kinds.alsn.judge import is_judged
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch.kinds.alsn.simulator import SIMULATOR
from railwatch.kinds.alsn.summary import summarise

KIND: Kind[AlsnSettings] = Kind(
    name="alsn",
    description="Read the ALSN code, measure its current and timing, and name interference.",
    settings=AlsnSettings,
    create=AlsnAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("A",),
    judged=is_judged,
    plausible={"current_a": (1.0, 25.0)},
    labels=LABELS,
    gauges={
        "current_a": "The code current, RMS inside pulses.",
        "entry_current_a": "The lowest code current since the last joint.",
        "first_interval_s": "The first interval of green and yellow.",
        "interference_a": "Interference on the code's carrier, as a current in the rails.",
    },
    trend=Trend("entry_current_a", "A", lambda settings: settings.least_current_a()),
)

__all__ = ["CODES", "KIND", "MAX_DELAY_S", "AlsnAnalyser", "AlsnSettings"]
