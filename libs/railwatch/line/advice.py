"""What a crew is told about findings that come from comparing neighbours."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

LINE_ADVICE: dict[str, Advice] = {
    "decline": Advice(
        Text("Heading for its limit"),
        Text(
            "The section declines while its neighbours hold: a corroding bond or connector, "
            "fouled ballast, or an ageing feed."
        ),
        Text("Check the rail bonds and lead connections, then the drainage and the feed voltage."),
        "signalling",
    ),
    "decline.intermittent": Advice(
        Text("Intermittent drops"),
        Text("A loose bond, lead or terminal, or an insulated joint that closes in the heat."),
        Text("Tap each bond and lead connection while watching the level, and test the joints."),
        "signalling",
    ),
    "false_occupancy": Advice(
        Text("False occupancy"),
        Text("A broken rail or bond, a short between the rails, or a failed feed."),
        Text(
            "Ask the dispatcher whether a vehicle was put on the track. Then measure the feed "
            "and walk the section."
        ),
        "signalling",
    ),
    "lost_shunt": Advice(
        Text("Lost shunt"),
        Text("Rust, sand or leaves on the rail head, or a receiver fed from elsewhere."),
        Text("Tell the dispatcher, then test the section along its length with the 0.06 Ω shunt."),
        "signalling",
    ),
}
