"""Faults of the data. They go to the operators, and say nothing about the track."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.results import Severity
from railwatch.wording import Text

# What a source can report in place of its samples.
SOURCE_FAULTS: dict[str, Severity] = {
    "data_source_down": "critical",
    "data_frozen": "critical",
    "data_rate_mismatch": "critical",
    "data_file_refused": "warning",
    "data_backlog": "warning",
}
# These are about other samples than the ones that a result judges.
_BESIDE_THE_STREAM = frozenset({"data_late", "data_two_sources"})
# These strike many channels of a collector at once, and make one alert for it.
COLLECTOR_FAULTS = frozenset(
    {"data_gap", "data_clock_step", "data_rate_change", *SOURCE_FAULTS, *_BESIDE_THE_STREAM}
)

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
    "data_rate_mismatch": Advice(
        Text("The recorder runs at another rate"),
        Text("The sound card does not offer the stated rate, or the format or channels differ."),
        Text("Give the recorder and the collector the same rate, format and number of channels."),
        "monitoring",
    ),
    "data_source_down": Advice(
        Text("A source does not answer"),
        Text("The logger or its link is down, or it refuses the login or the request."),
        Text("Check the logger's power and link, then its address and login in the collector."),
        "monitoring",
    ),
    "data_frozen": Advice(
        Text("A logger is frozen"),
        Text("It still answers, but has stopped measuring."),
        Text("Compare its values with a meter, and restart it."),
        "monitoring",
    ),
    "data_file_refused": Advice(
        Text("A recorder's file was set aside"),
        Text("The file is damaged or cut off, or does not fit the channels."),
        Text("Read the cause beside the file, in the watched folder's `rejected`."),
        "monitoring",
    ),
    "data_backlog": Advice(
        Text("A logger sent its readings late"),
        Text("Its link was down, or its clock is slow."),
        Text("Check the logger's link and its time synchronisation."),
        "monitoring",
    ),
    "data_late": Advice(
        Text("Old samples came too late"),
        Text("An old spool was sent while a newer collector was running."),
        Text("Nothing, if that was meant: the live samples are judged as before."),
        "monitoring",
    ),
    "data_two_sources": Advice(
        Text("Two collectors send the same channels"),
        Text("A second collector was started, or two were given the same name."),
        Text("Stop one of them, or give each its own channels with --collector."),
        "monitoring",
    ),
}
# After these the channel's signal is broken: what it last showed no longer holds.
BREAKING_FAULTS = frozenset(DATA_ADVICE) - _BESIDE_THE_STREAM
