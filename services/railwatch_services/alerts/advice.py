"""What a crew is told about an episode, and the advice for the desk's own alerts."""

from railwatch.analysis.advice import Advice
from railwatch.errors import InputError
from railwatch.kinds import advice_for
from railwatch.wording import Text
from railwatch_services.alerts.records import SILENT, Episode

_SILENT_ADVICE = Advice(
    Text("No data from a collector"),
    Text(
        "The collector, its recorder or its link has stopped. If every collector is silent, it is "
        "the broker or the workers."
    ),
    Text("Check the collector's power, network and log."),
    "monitoring",
)
# For a finding of a newer worker, or of a kind that is gone.
_UNKNOWN_ADVICE = Advice(
    Text("Unrecognised fault"),
    Text("This release has no advice for it."),
    Text("Look at the waveform."),
    "signalling",
)


def advice_of(episode: Episode) -> Advice:
    """Return the title, likely cause, first check and service."""
    return advice_on(episode.kind, episode.subject.type, episode.subject.cause)


def advice_on(kind: str, finding_type: str, cause: str | None) -> Advice:
    """Return the advice for any finding, even one that this release does not know."""
    if finding_type == SILENT:
        return _SILENT_ADVICE
    try:
        return advice_for(kind, finding_type, cause)
    except (KeyError, InputError):
        return _UNKNOWN_ADVICE
