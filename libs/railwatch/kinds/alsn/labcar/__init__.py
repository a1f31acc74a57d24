"""The laboratory-car run: splits a coil recording into track circuits, and judges each."""

from railwatch.analysis.kind import Kind
from railwatch.kinds import alsn
from railwatch.kinds.alsn.codes import LAMPS
from railwatch.kinds.alsn.labcar.advice import ADVICE
from railwatch.kinds.alsn.labcar.analyser import LabcarAnalyser
from railwatch.kinds.alsn.labcar.settings import LabcarSettings
from railwatch.kinds.alsn.labcar.simulator import SIMULATOR
from railwatch.kinds.alsn.labcar.summary import summarise

KIND: Kind[LabcarSettings] = Kind(
    name="labcar",
    description="Split a laboratory car's run into track circuits, and judge each. The "
    "channels are the coils' voltage, then the speed or the odometer, then optionally "
    "photodetectors on the cab's green, yellow, red-yellow, red and white lamps.",
    settings=LabcarSettings,
    create=LabcarAnalyser,
    summarise=summarise,
    advice=ADVICE,
    simulator=SIMULATOR,
    input_units=("V", "", *["V"] * len(LAMPS)),
    min_inputs=2,
    clippable_inputs=2,
    judged=alsn.KIND.judged,
    plausible=alsn.KIND.plausible,
    labels=alsn.KIND.labels,
    trackside=False,
    gauges={
        "current_a": "The code current under the coils.",
        "km": "The kilometre post that the car has reached.",
        "speed_kmh": "The car's speed.",
    },
)
