"""What a crew is told about a contact."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.level_advice import LEVEL_ADVICE
from railwatch.wording import Text

ADVICE = {
    "occupied": LEVEL_ADVICE["occupied"],
    "supply_off": Advice(
        Text("Supply off"),
        Text("A feeder failed, or a fuse or a breaker opened."),
        Text("Check the feeders and the fuses on the supply panel."),
        "power",
    ),
    "chatter": Advice(
        Text("A contact chatters"),
        Text("A level near the relay's pick-up, a loose wire or a worn contact."),
        Text("Measure the voltage on the relay's coil, then tap its plug and wires."),
        "signalling",
    ),
}
