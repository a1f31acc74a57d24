"""What a crew is told about another circuit's carrier, whatever the circuit's kind."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.foreign import FOREIGN
from railwatch.wording import Text

FOREIGN_ADVICE = {
    FOREIGN: Advice(
        Text("Another circuit's carrier"),
        Text(
            "A failed insulated joint, a detuned electrical joint, or two circuits' pairs that "
            "touch in the cable."
        ),
        Text(
            "Test the joint towards the circuit that uses this frequency, and its tuning units. "
            "Then measure the cable's insulation between pairs."
        ),
        "signalling",
    )
}
