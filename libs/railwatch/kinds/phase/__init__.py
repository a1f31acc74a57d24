"""Phase-sensitive circuits at 25 and 50 Hz: level, phase, effective voltage and supply."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.phase.advice import ADVICE
from railwatch.kinds.phase.analyser import PhaseAnalyser
from railwatch.kinds.phase.settings import PhaseSettings
from railwatch.kinds.phase.simulator import SIMULATOR
from railwatch.kinds.phase.summary import summarise
from railwatch.wording import Text

KIND: Kind[PhaseSettings] = Kind(
    name="phase",
    description="Judge a phase-sensitive circuit (25 or 50 Hz) from its relay's two coils.",
    settings=PhaseSettings,
    create=PhaseAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V", "V"),
    min_inputs=2,
    plausible={"level_v": (5.0, 60.0), "supply_v": (90.0, 250.0)},
    gauges={
        "effective_v": "The part of the track coil's voltage that gives torque, with no train.",
        "level_v": "The track coil's RMS voltage with no train.",
        "phase_deg": "How far the track coil's voltage lags the local coil's.",
        "residual_v": "The effective voltage under a train.",
        "supply_v": "The local coil's RMS voltage.",
    },
    labels={
        "effective_v": Text("Effective voltage"),
        "level_v": Text("Track coil voltage"),
        "phase_deg": Text("Phase lag"),
        "supply_v": Text("Local coil voltage"),
        "level": Text("Effective voltage"),
        "phase": Text("Phase lag"),
        "supply": Text("Local coil voltage"),
        "max_poor_shunt_s": Text("Longest poor shunt"),
    },
    trend=Trend("effective_v", "V", lambda settings: settings.min_level_v),
    detects_trains=True,
    level=PhaseSettings.level,
)
