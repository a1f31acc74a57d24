"""What a crew is told about each ALSN finding."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

ADVICE = {
    "current_low": Advice(
        Text("Low ALSN code current"),
        Text(
            "The feed is set too low for the ballast, or a rail bond or jumper has a poor contact."
        ),
        Text(
            "Measure the current under a test shunt at the entry end; check the bonds, "
            "then adjust the code transformer."
        ),
        "signalling",
    ),
    "current_high": Advice(
        Text("High ALSN code current"),
        Text("The feed is set too high, or its limiting resistor or reactor is shorted."),
        Text(
            "Check the limiter at the feed end, and the feed voltage against the adjustment table."
        ),
        "signalling",
    ),
    "timing": Advice(
        Text("ALSN code timing out of limits"),
        Text(
            "The transmitter relay or the code transmitter's contacts are worn or "
            "out of adjustment."
        ),
        Text(
            "Time the first interval at the transmitter and after its relay; "
            "adjust or replace whichever distorts it."
        ),
        "signalling",
    ),
    "code_gap": Advice(
        Text("Break in ALSN coding"),
        Text(
            "The transmitter or its relay stopped, coding switches on late, "
            "or the feed circuit is open."
        ),
        Text(
            "Check that the transmitter runs and its relay follows, "
            "then the fuse and the relay that switches coding on."
        ),
        "signalling",
    ),
    "cab_failure": Advice(
        Text("Cab signal would fail"),
        Text(
            "Interference, low current, bad timing or a break kept the code from a "
            "conventional receiver."
        ),
        Text(
            "Start with the other findings on this section at the same time: they give the cause."
        ),
        "signalling",
    ),
    "foreign_code": Advice(
        Text("Another transmitter's code"),
        Text(
            "An insulated joint has broken down, or the code of a neighbouring circuit or track "
            "gets in through a bond or a cable. It can upset the cab signal."
        ),
        Text(
            "Switch this circuit's coding off and measure what stays; then test the insulated "
            "joints towards the circuit that has the transmitter named."
        ),
        "signalling",
    ),
    "interference": Advice(
        Text("Interference with the ALSN code"),
        Text("Foreign current in the rails, or a field near them."),
        Text("Look at the waveform, and at whether it recurs here."),
        "signalling",
    ),
    "interference.power_line": Advice(
        Text("Power-line interference with ALSN"),
        Text(
            "A power line crosses or runs beside the track, or mains current leaks into the rails."
        ),
        Text(
            "Find the crossing; raise the code current there within its limit, "
            "or fit a compensating loop."
        ),
        "signalling",
    ),
    "interference.magnetisation": Advice(
        Text("Magnetised rail disturbs ALSN"),
        Text("A joint, a switch or spare rails lying in the track are magnetised."),
        Text(
            "Measure the field at the joints and switches here; demagnetise them, "
            "and move spare rails away."
        ),
        "track",
    ),
    "interference.traction": Advice(
        Text("Traction current disturbs ALSN"),
        Text("The return current is unequal in the two rails."),
        Text(
            "Measure the asymmetry; check impedance-bond jumpers, "
            "rail bonds and the spark gaps of mast earths."
        ),
        "power",
    ),
    "interference.burst": Advice(
        Text("Burst of interference with ALSN"),
        Text("Switching in the traction supply or on a locomotive, or an arcing pantograph."),
        Text(
            "Compare the time with the substation's switching log; if it recurs, "
            "inspect the contact wire and bonds."
        ),
        "power",
    ),
    "interference.noise": Advice(
        Text("Broadband noise on ALSN"),
        Text("A sparking contact, a converter nearby, or a poorly screened sensor cable."),
        Text("Check the sensor's cable and screen, then the feed's contacts."),
        "signalling",
    ),
}

LABELS = {
    "current": Text("Code current"),
    "current_a": Text("Code current"),
    "entry_current_a": Text("Code current at the entry end"),
    "first_interval_s": Text("First interval"),
    "foreign_code": ADVICE["foreign_code"].title,
    "interference": Text("Interference"),
    "interference_a": Text("Interference"),
    "no_code": Text("No code"),
    "timing": Text("Code timing"),
}
