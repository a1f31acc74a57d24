"""What a crew is told about the probe's findings."""

from railwatch.analysis.advice import Advice
from railwatch.kinds.shots.advice import SHOT_ADVICE
from railwatch.wording import Text

ADVICE = {
    "short": Advice(
        Text("Short circuit between the rails"),
        Text(
            "Metal across the rails, or failed insulation in a gauge rod, switch fitting or joint. "
            "A vehicle left standing looks the same."
        ),
        Text(
            "Ask the dispatcher whether the section is free, then walk the stated stretch with a "
            "rail current indicator."
        ),
        "signalling",
    ),
    "break": Advice(
        Text("Break in the rail circuit"),
        Text("A broken rail, or a joint whose bond has come off."),
        Text(
            "Tell the dispatcher at once. Inspect both rails and their bonds over the stated "
            "stretch."
        ),
        "track",
    ),
    "occupied": Advice(
        Text("A train is on the section"),
        Text("A shunt that moves is a train."),
        Text("Nothing needs doing."),
        "signalling",
    ),
    "foreign_code": Advice(
        Text("Another circuit's chirps"),
        Text("An insulated joint to that circuit has failed, or the two cables are coupled."),
        Text("Test the insulated joints towards the circuit with that number."),
        "signalling",
    ),
    "wrong_number": Advice(
        Text("The generator sends another number"),
        Text("The generator was replaced or set anew, or the channel is wired to another circuit."),
        Text("Compare the generator's number and the recorder's leads with the line's file."),
        "signalling",
    ),
    **SHOT_ADVICE,
}
