"""Tonal track circuits, TRC3 and TRC4: level, occupancy, distortions and health."""

from railwatch.analysis.kind import Kind, Model, Trend
from railwatch.kinds.trc.advice import ADVICE
from railwatch.kinds.trc.analyser import TrcAnalyser
from railwatch.kinds.trc.settings import TrcSettings
from railwatch.kinds.trc.simulator import SIMULATOR
from railwatch.kinds.trc.summary import DRIVERS, summarise
from railwatch.wording import Text


def _models() -> dict[str, Model]:
    from railwatch.kinds.trc.jobs import MODELS

    return MODELS


KIND: Kind[TrcSettings] = Kind(
    name="trc",
    description="Judge a tonal track circuit (TRC3, TRC4) from its receiver's voltage.",
    settings=TrcSettings,
    create=TrcAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V",),
    gauges={
        "level_v": "The clear section's RMS level.",
        "residual_v": "The RMS level under a train.",
        "pause_v": "The RMS voltage between pulses.",
        "foreign_v": "The RMS level of the strongest carrier of another circuit.",
        "entropy": "Shannon entropy of the wavelet-packet energy; 0 for a clean signal.",
    },
    trend=Trend("level_v", "V", lambda settings: settings.min_level_v),
    detects_trains=True,
    level=TrcSettings.level,
    plausible={"level_v": (0.2, 3.0)},
    labels={
        **DRIVERS,
        "pause_v": Text("Voltage in pauses"),
        "foreign_v": Text("Another circuit's carrier"),
        "entropy": Text("Entropy"),
    },
    models=_models,
)
