"""What a crew is told about ALS-EN's findings."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

ADVICE = {
    "current_low": Advice(
        Text("Low ALS-EN current"),
        Text("Wet ballast, a poor bond or jumper, or a detuned filter at the transmitter."),
        Text(
            "Measure the 175 Hz current with the test shunt, then check the transmitter's filter."
        ),
        "signalling",
    ),
    "code_gap": Advice(
        Text("Break in the ALS-EN code"),
        Text("The transmitter stops, or a contact in the coding circuit opens."),
        Text("Check the transmitter's supply and output, then the coding relay's contacts."),
        "signalling",
    ),
    "frame_errors": Advice(
        Text("Unreadable ALS-EN frames"),
        Text("Interference near 175 Hz, a second transmitter's code, or a failing modulator."),
        Text(
            "Switch the transmitter off and measure what stays near 175 Hz. If nothing does, "
            "replace the transmitter."
        ),
        "signalling",
    ),
}
