"""What a crew is told about the findings that both kinds of shot make."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

SHOT_ADVICE = {
    "no_reading": Advice(
        Text("Shots cannot be read"),
        Text(
            "The generator has stopped, a lead is off, interference drowns the shots, or the "
            "section is not as its settings describe it."
        ),
        Text(
            "Check the generator and the leads, then the channel's scale, length and calibration."
        ),
        "monitoring",
    ),
    "ballast_low": Advice(
        Text("Ballast resistance is low"),
        Text("Wet, salted or fouled ballast, blocked drains, or worn insulation on the sleepers."),
        Text(
            "Look for standing water and for ballast that touches the rails, first at crossings "
            "and platforms."
        ),
        "track",
    ),
}
