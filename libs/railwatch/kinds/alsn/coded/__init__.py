"""ALSN-coded track circuits at the relay end, where no code means a train."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.alsn.advice import LABELS
from railwatch.kinds.alsn.coded.advice import ADVICE
from railwatch.kinds.alsn.coded.analyser import CodedAnalyser
from railwatch.kinds.alsn.coded.settings import CodedSettings
from railwatch.kinds.alsn.coded.simulator import SIMULATOR
from railwatch.kinds.alsn.coded.summary import summarise

KIND: Kind[CodedSettings] = Kind(
    name="coded",
    description="Judge a coded track circuit from the ALSN code's voltage at its relay.",
    settings=CodedSettings,
    create=CodedAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V",),
    plausible={"level_v": (1.0, 20.0), "input_v": (0.01, 20.0)},
    gauges={
        "level_v": "The clear section's RMS level inside pulses.",
        "residual_v": "The RMS level inside pulses under a train.",
        "first_interval_s": "The first interval of green and yellow.",
    },
    labels={name: LABELS[name] for name in ("timing", "foreign_code", "first_interval_s")},
    trend=Trend("level_v", "V", lambda settings: settings.min_level_v),
    detects_trains=True,
    level=CodedSettings.level,
)
