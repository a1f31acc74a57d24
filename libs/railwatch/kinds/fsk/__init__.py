"""Frequency-shift circuits, UM71, ZPW-2000 and TI21: level, occupancy and frequencies."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.fsk.advice import ADVICE
from railwatch.kinds.fsk.analyser import FskAnalyser
from railwatch.kinds.fsk.settings import FskSettings
from railwatch.kinds.fsk.simulator import SIMULATOR
from railwatch.kinds.fsk.summary import summarise
from railwatch.wording import Text

KIND: Kind[FskSettings] = Kind(
    name="fsk",
    description="Judge a frequency-shift circuit (UM71, ZPW-2000, TI21) at its receiver.",
    settings=FskSettings,
    create=FskAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V",),
    plausible={"level_v": (0.1, 5.0)},
    gauges={
        "level_v": "The clear section's RMS level.",
        "residual_v": "The RMS level under a train.",
        "carrier_hz": "The measured carrier.",
        "keying_hz": "The measured keying rate, which is the code.",
        "foreign_v": "The strongest of other circuits' carriers.",
    },
    labels={
        "carrier_hz": Text("Carrier frequency"),
        "keying_hz": Text("Keying rate"),
        "foreign_v": Text("Foreign carrier"),
        "frequency": Text("Transmitter's frequencies"),
        "max_poor_shunt_s": Text("Longest poor shunt"),
        "clock_error_ppm": Text("Recorder's clock error, ppm"),
    },
    trend=Trend("level_v", "V", lambda settings: settings.min_level_v),
    detects_trains=True,
    level=FskSettings.level,
)
