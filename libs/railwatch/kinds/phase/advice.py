"""What a crew is told about a phase-sensitive circuit's findings."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.level_advice import LEVEL_ADVICE
from railwatch.wording import Text

ADVICE = LEVEL_ADVICE | {
    "level_low": Advice(
        Text("Low effective voltage"),
        Text("Wet or dirty ballast, a poor bond or jumper, a turned phase or a low supply."),
        Text(
            "Measure the voltage and the phase at the track coil, compare the feed with the "
            "adjustment table, then walk the bonds and jumpers."
        ),
        "signalling",
    ),
    "phase_shift": Advice(
        Text("Phase off its ideal"),
        Text("An aged capacitor or protective filter, a shorted turn, or a leaking joint."),
        Text("Check the capacitors and the filter at the relay, then the impedance bonds."),
        "signalling",
    ),
    "reverse_phase": Advice(
        Text("Reversed phase: failed insulated joint"),
        Text(
            "An insulated joint has failed and lets the neighbour's feed in. After work on the "
            "circuit: two swapped wires."
        ),
        Text(
            "Tell the dispatcher. Test the insulated joints at the relay end, then the "
            "alternation of phases."
        ),
        "signalling",
    ),
    "supply_low": Advice(
        Text("Low supply at the local coil"),
        Text("A failing frequency converter, a blown fuse or a low feeder."),
        Text("Measure the converter's output and the feeder, and check the local coil's fuse."),
        "signalling",
    ),
}
