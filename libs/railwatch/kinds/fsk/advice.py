"""What a crew is told about a frequency-shift circuit's findings."""

from dataclasses import replace

from railwatch.analysis.advice import Advice
from railwatch.analysis.foreign_advice import FOREIGN_ADVICE
from railwatch.analysis.level_advice import LEVEL_ADVICE
from railwatch.wording import Text

ADVICE = {
    **LEVEL_ADVICE,
    **FOREIGN_ADVICE,
    "level_low": replace(
        LEVEL_ADVICE["level_low"],
        likely_cause=Text(
            "Wet or dirty ballast, an open compensation capacitor, or a detuned tuning unit."
        ),
        check_first=Text(
            "Compare the transmitter's output with the adjustment table, then check the "
            "capacitors along the track and the tuning units."
        ),
    ),
    "off_frequency": Advice(
        Text("Transmitter off its frequency"),
        Text("The transmitter's oscillator has drifted, or the wrong transmitter was fitted."),
        Text(
            "Measure the frequency at the transmitter with a counter. If it is right, check the "
            "recorder's clock."
        ),
        "signalling",
    ),
}
