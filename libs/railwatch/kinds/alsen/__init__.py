"""ALS-EN cab signalling: reads each frame's two words, and judges the current."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.alsen.advice import ADVICE
from railwatch.kinds.alsen.analyser import AlsenAnalyser
from railwatch.kinds.alsen.settings import AlsenSettings
from railwatch.kinds.alsen.simulator import SIMULATOR
from railwatch.kinds.alsen.summary import summarise
from railwatch.wording import Text

KIND: Kind[AlsenSettings] = Kind(
    name="alsen",
    description="Read the ALS-EN code's words, and measure its current.",
    settings=AlsenSettings,
    create=AlsenAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("A",),
    plausible={"current_a": (0.1, 10.0)},
    gauges={
        "current_a": "The ALS-EN code's RMS current.",
        "high_word": "The word that the steps' high bits spell, from 0 to 15.",
        "low_word": "The word that the steps' low bits spell, from 0 to 15.",
        "symbol_error": "The RMS error of a frame's symbols, as a share of the current.",
    },
    labels={
        "current_a": Text("ALS-EN current"),
        "high_word": Text("First word"),
        "low_word": Text("Second word"),
        "symbol_error": Text("Symbol error"),
        "current": Text("ALS-EN current"),
        "symbols": Text("Symbol error"),
        "frames": Text("Lost frames"),
        "max_gap_s": Text("Longest break in coding"),
        "max_lost_frames": Text("Most frames lost of 40"),
    },
    trend=Trend("current_a", "A", lambda settings: settings.min_current_a),
)
