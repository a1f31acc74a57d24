"""What the model of a line concludes."""

from typing import Literal

import msgspec

from railwatch.analysis.results import Finding


class Symptom(msgspec.Struct, frozen=True):
    """An analyser's finding, with where it came from."""

    section: str
    channel: str
    kind: str
    finding: Finding


class Verdict(msgspec.Struct, eq=False):
    """One cause. Its finding's id never changes."""

    finding: Finding
    # The first gives it its place. The weather's are sorted, the worst first.
    sections: list[str]
    supply: str = ""
    symptoms: dict[str, Symptom] = {}
    # It is not told to anybody until its severity is known.
    is_pending: bool = False
    # For a supply: when its circuits last fell, and for each that is not back, its level before.
    fell_s: float = 0.0
    fallen: int = 0
    awaited: dict[str, float | None] = {}
    # For a false occupancy: a train has been next to it, or can come unseen, and may be inside.
    met_train: bool = False


class Ruling(msgspec.Struct, frozen=True):
    """One step of the judgement, for whoever keeps the alerts.

    A `cause` opened, changed or closed, or was `withdrawn` for a better one. An analyser's finding
    is a fault of its `own`, or is `accounted` for by a train or by a cause.
    """

    status: Literal["cause", "withdrawn", "own", "accounted"]
    at_s: float
    finding: Finding
    # Empty, like `channel`, for a supply and for the weather.
    section: str
    channel: str
    kind: str
    sections: list[str]
    supply: str = ""
    symptoms: list[Symptom] = []
    # Made without some sections, whose data are late.
    is_provisional: bool = False
