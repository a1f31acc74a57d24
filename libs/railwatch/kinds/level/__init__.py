"""Any track circuit, by the level that an installed logger reports."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.level.advice import ADVICE
from railwatch.kinds.level.analyser import LoggedLevelAnalyser
from railwatch.kinds.level.settings import LoggedLevelSettings
from railwatch.kinds.level.simulator import SIMULATOR
from railwatch.kinds.level.summary import summarise

KIND: Kind[LoggedLevelSettings] = Kind(
    name="level",
    description="Judge a track circuit from a logger's readings of its voltage or current.",
    settings=LoggedLevelSettings,
    create=LoggedLevelAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V",),
    gauges={
        "level_v": "The clear section's voltage.",
        "residual_v": "The voltage under a train.",
        "level_a": "The clear section's current.",
        "residual_a": "The current under a train.",
    },
    trend=Trend("level_v", "V", lambda settings: settings.level().minimum),
    alternating=False,
    clippable_inputs=0,
    detects_trains=True,
    level=LoggedLevelSettings.level,
    heartbeat_s=lambda settings: settings.heartbeat_s,
)
