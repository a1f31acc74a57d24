"""Faults of the data. They go to the operators, and say nothing about the track."""

from railwatch.analysis.advice import Advice
from railwatch.wording import Text

DATA_ADVICE: dict[str, Advice] = {
    "data_gap": Advice(
        Text("Samples are missing"),
        Text("The recorder dropped samples, or the collector restarted."),
        Text("Look for overruns and restarts in the collector's log."),
        "monitoring",
    ),
    "data_invalid": Advice(
        Text("Samples cannot be analysed"),
        Text(
            "The recorder sends values that are not numbers, or a signal that doesn't fit the "
            "channel."
        ),
        Text("Compare the recorder's format, rate and inputs with the line's configuration."),
        "monitoring",
    ),
    "data_clipped": Advice(
        Text("The input is clipped"),
        Text("The signal exceeds the recorder's range."),
        Text("Lower the input's gain, and correct the channel's scale."),
        "monitoring",
    ),
    "data_clock_step": Advice(
        Text("The collector's clock stepped"),
        Text("The clock was set by hand, or lost its time source."),
        Text("Check time synchronisation on the collector."),
        "monitoring",
    ),
    "data_rate_change": Advice(
        Text("The sampling rate changed"),
        Text("The recorder was set up anew."),
        Text("Confirm that the new rate is intended."),
        "monitoring",
    ),
}
