"""What a crew is told about a cab signal that fails its test."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

ADVICE = {
    "wrong_aspect": Advice(
        Text("Wrong aspect"),
        Text("The decoder's counting or aspect relays, or the wiring to the cab signal."),
        Text("Check that each detector sits on its own lamp, then replace the decoder and retest."),
        "signalling",
    ),
    "wrong_aspect.no_change": Advice(
        Text("The aspect did not change"),
        Text(
            "The amplifier is not sensitive enough, a coil is open or too high, or a relay sticks."
        ),
        Text("Measure the coils' voltage over the loop and the amplifier's sensitivity."),
        "signalling",
    ),
    "wrong_aspect.dark": Advice(
        Text("The cab signal was dark"),
        Text("A lamp is burnt out, its circuit is open, or the detector's hood slipped."),
        Text("Check the hood, then the lamp, its holder and the supply."),
        "signalling",
    ),
    "slow_change": Advice(
        Text("Slow change of aspect"),
        Text("The decoder's delay is out of adjustment, or it misses some cycles of the code."),
        Text("Check the decoder's delay relay, its capacitors and the supply voltage."),
        "signalling",
    ),
    "flash": Advice(
        Text("Flash"),
        Text("A poor contact, or the decoder loses the code for a moment."),
        Text("Check the relay contacts, the plugs and the coils' wiring."),
        "signalling",
    ),
}
