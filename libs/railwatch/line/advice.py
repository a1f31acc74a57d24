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
    "stuck_occupied": Advice(
        Text("Occupied behind a train"),
        Text("A rail or bond broke under the train, or a vehicle was left behind."),
        Text(
            "Ask the dispatcher whether the train arrived complete. Then walk the section and "
            "look for a broken rail."
        ),
        "signalling",
    ),
    "supply": Advice(
        Text("Supply of the track circuits"),
        Text("A feeder failed or changed over, or a fuse, a converter or a common cable failed."),
        Text("Check the relay room's feeders, the changeover and the fuses of the track feeds."),
        "power",
    ),
    "weather": Advice(
        Text("Wet ballast"),
        Text("Rain or thaw has lowered the ballast's resistance across the district."),
        Text(
            "Begin with the first section listed: clear the drains and the ballast under the "
            "rails. Do not raise a feed beyond its adjustment table."
        ),
        "track",
    ),
    "level_step": Advice(
        Text("The level has stepped down"),
        Text("A bond or lead has come off, a rail has cracked, or a tuning unit has failed."),
        Text(
            "Measure the feed, then walk the section with a voltmeter. If the circuit was "
            "adjusted, close this alert: the new level becomes its normal."
        ),
        "signalling",
    ),
    "level_unstable": Advice(
        Text("Unstable level"),
        Text("A loose bond, lead or terminal, or something that touches both rails."),
        Text("Tap each bond and lead connection while watching the level, and test the joints."),
        "signalling",
    ),
    "relay_disagrees": Advice(
        Text("Track relay down at a sound level"),
        Text("A failed relay or receiver, or a break between the receiver and the relay's coil."),
        Text("Measure the voltage on the relay's coil, and check the logger's contact."),
        "signalling",
    ),
    "relay_disagrees.up": Advice(
        Text("Track relay up on an occupied section"),
        Text("The relay is stuck, bridged or fed from elsewhere; or the measuring lead is off."),
        Text("Tell the dispatcher at once, then test the relay with the 0.06 Ω shunt."),
        "signalling",
    ),
    "lost_shunt": Advice(
        Text("Lost shunt"),
        Text("Rust, sand or leaves on the rail head, or a receiver fed from elsewhere."),
        Text("Tell the dispatcher, then test the section along its length with the 0.06 Ω shunt."),
        "signalling",
    ),
}
