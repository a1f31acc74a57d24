"""What a crew is told about a tonal circuit's findings."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

ADVICE = {
    "occupied": Advice(
        Text("Section occupied"),
        Text("A train. With no train there: a broken rail, a short or a dead generator."),
        Text("Nothing, unless the dispatcher shows no train there."),
        "signalling",
    ),
    "level_low": Advice(
        Text("Low receiver level"),
        Text("Wet or dirty ballast, a poor bond or jumper, or a detuned track filter."),
        Text(
            "Compare the generator's and the filter's output with the adjustment table, then "
            "walk the bonds and jumpers."
        ),
        "signalling",
    ),
    "level_high": Advice(
        Text("High receiver level"),
        Text("The feed was raised for wet ballast and left so, or the generator is set wrongly."),
        Text("Set the generator to the adjustment table, then try the test shunt."),
        "signalling",
    ),
    "residual_high": Advice(
        Text("Poor shunt"),
        Text(
            "Rust, sand or leaves on the rails, or too high a feed. With no train there: a bond "
            "or jumper that has just failed."
        ),
        Text(
            "Tell the dispatcher. Measure the residual voltage with the 0.06 Ω test shunt and "
            "look at the rail heads."
        ),
        "signalling",
    ),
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
