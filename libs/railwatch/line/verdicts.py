"""What the model of a line concludes."""

import msgspec

from railwatch.analysis.results import Finding


class Symptom(msgspec.Struct, frozen=True):
    """An analyser's finding, with where it came from."""

    section: str
    channel: str
    kind: str
    finding: Finding
