"""The laboratory-car run: splits a coil recording into track circuits, and judges each."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.kind import Kind
from railwatch.kinds import alsn
from railwatch.kinds.alsn.labcar.analyser import LabcarAnalyser
from railwatch.kinds.alsn.labcar.settings import LabcarSettings
from railwatch.kinds.alsn.labcar.simulator import SIMULATOR
from railwatch.kinds.alsn.labcar.summary import summarise
from railwatch.wording import Text

_SAME_TRANSMITTER = Advice(
    Text("Neighbours have the same transmitter type"),
    Text(
        "A transmitter was replaced by the wrong type, so a failed insulated joint between them "
        "could go unnoticed."
    ),
    Text("Compare both transmitters with the plan. Two circuits of one block may share a type."),
    "signalling",
)

KIND: Kind[LabcarSettings] = Kind(
    name="labcar",
    description="Split a laboratory car's run into track circuits, and judge each. The two "
    "channels are the coils' voltage, then the speed or the odometer.",
    settings=LabcarSettings,
    create=LabcarAnalyser,
    summarise=summarise,
    advice={**alsn.KIND.advice, "same_transmitter": _SAME_TRANSMITTER},
    simulator=SIMULATOR,
    input_units=("V", ""),
    min_inputs=2,
    gauges={
        "current_a": "The code current under the coils.",
        "km": "The kilometre post that the car has reached.",
        "speed_kmh": "The car's speed.",
    },
)
