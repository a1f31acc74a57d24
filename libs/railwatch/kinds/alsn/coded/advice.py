"""What a crew is told about a coded circuit's findings."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.level_advice import LEVEL_ADVICE
from railwatch.kinds.alsn import advice
from railwatch.wording import Text

ADVICE = {
    **LEVEL_ADVICE,
    "level_low": Advice(
        Text("Low code voltage at the relay"),
        Text("Wet or dirty ballast, a poor bond or jumper, or burnt transmitter relay contacts."),
        Text(
            "Compare the feed's voltage and the filter's output with the adjustment table, then "
            "walk the bonds and jumpers."
        ),
        "signalling",
    ),
    "timing": advice.ADVICE["timing"],
    "foreign_code": advice.ADVICE["foreign_code"],
}
