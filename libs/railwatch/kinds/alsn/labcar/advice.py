"""What a crew is told about a run's own findings."""

from railwatch.analysis.advice import Advice
from railwatch.kinds.alsn import advice
from railwatch.wording import Text

_ON_THE_TRACK = Text("The finding that the message names, on the track just before this place.")
_MEND_THE_TRACK = Text("Mend that fault first, and watch the cab signal here on the next run.")
_ON_THE_TRAIN = Text("The code was sound here, so the coils, the amplifier or the decoder.")
_TEST_THE_CAB = Text("Test this cab on a depot's loop, and check the coils' height and wiring.")

ADVICE = {
    **advice.ADVICE,
    "same_transmitter": Advice(
        Text("Neighbours have the same transmitter type"),
        Text(
            "A transmitter was replaced by the wrong type, so a failed insulated joint between "
            "them could go unnoticed."
        ),
        Text(
            "Compare both transmitters with the plan. Two circuits of one block may share a type."
        ),
        "signalling",
    ),
    "wrong_aspect": Advice(Text("Wrong aspect"), _ON_THE_TRACK, _MEND_THE_TRACK, "signalling"),
    "wrong_aspect.locomotive": Advice(
        Text("Wrong aspect"), _ON_THE_TRAIN, _TEST_THE_CAB, "rolling_stock"
    ),
    "flash": Advice(Text("Flash"), _ON_THE_TRACK, _MEND_THE_TRACK, "signalling"),
    "flash.locomotive": Advice(Text("Flash"), _ON_THE_TRAIN, _TEST_THE_CAB, "rolling_stock"),
}
