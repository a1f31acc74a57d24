"""What a crew is told about a tonal circuit's findings."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.foreign_advice import FOREIGN_ADVICE
from railwatch.analysis.level_advice import LEVEL_ADVICE
from railwatch.wording import Text

ADVICE = {
    **LEVEL_ADVICE,
    **FOREIGN_ADVICE,
    "beat": Advice(
        Text("Beat on the carrier"),
        Text("A traction harmonic or a stray generator at the section's own frequency."),
        Text(
            "Switch the section's generator off and measure what stays at the receiver; check "
            "the impedance bonds and the cable's insulation."
        ),
        "signalling",
    ),
    "pulses_lost": Advice(
        Text("Pulses lost or weak"),
        Text("A loose contact in the feed or a jumper, or a failing generator."),
        Text("Watch the generator's output on an oscilloscope, then tap the plugs and jumpers."),
        "signalling",
    ),
    "extra_pulses": Advice(
        Text("Signal in the pauses"),
        Text("The generator's modulator is failing, or a circuit on the same carrier leaks in."),
        Text(
            "Look at the pauses at the generator's output. If they are clean, test the cable's "
            "insulation between pairs."
        ),
        "signalling",
    ),
    "interference": Advice(
        Text("Lasting interference"),
        Text("Traction harmonics through unequal rails, or a converter nearby."),
        Text("Measure the traction current in both rails, and check the impedance bonds."),
        "signalling",
    ),
    "spikes": Advice(
        Text("Sharp spikes"),
        Text("Arcing at a bond or the contact wire, or a surge arrester that breaks down."),
        Text("Check the surge arresters, the spark gaps and the traction bonds."),
        "signalling",
    ),
}
