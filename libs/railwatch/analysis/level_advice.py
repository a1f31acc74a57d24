"""What a crew is told about a level at a track circuit's receiver, whatever the circuit's kind."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

LEVEL_ADVICE = {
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
}
