"""The chirp probe: finds breaks, shorts and wet ballast from one end of a section."""

from railwatch.analysis.kind import Kind, Trend
from railwatch.kinds.shots.probe.advice import ADVICE
from railwatch.kinds.shots.probe.analyser import ProbeAnalyser
from railwatch.kinds.shots.probe.settings import ProbeSettings
from railwatch.kinds.shots.probe.simulator import SIMULATOR
from railwatch.kinds.shots.probe.summary import summarise
from railwatch.kinds.shots.readings import LABELS, PLAUSIBLE, is_read
from railwatch.wording import Text

__all__ = ["KIND"]

KIND: Kind[ProbeSettings] = Kind(
    name="probe",
    description="Locate breaks and shorts, and measure the ballast, from a chirp.",
    settings=ProbeSettings,
    create=ProbeAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V", "A"),
    min_inputs=2,
    judged=is_read,
    plausible=PLAUSIBLE | {"shot_v": (0.01, 30.0)},
    labels=LABELS | {"neighbour": Text("Another circuit's chirps")},
    gauges={
        "ballast_ohm_km": "Ballast resistance.",
        "threshold_ohm_km": "The ballast below which the section alarms.",
        "distance_m": "Distance from the feed to the nearest shunt or break.",
        "attenuation_db_km": "Attenuation at 1 kHz.",
        "reflection": "Reflection coefficient at the fault, or at the far end.",
    },
    trend=Trend("ballast_ohm_km", "Ω·km", lambda settings: settings.min_ballast_ohm_km),
)
