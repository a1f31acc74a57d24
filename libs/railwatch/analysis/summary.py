"""A kind's account of a whole recording, in a form that any output can draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy.typing as npt

from railwatch.wording import Language

# A verdict, which every output shows with the same sign and colour.
Mark = Literal["sound", "unknown", "warning", "critical"]
Outcome = Literal["pass", "fail", "incomplete"]
Colour = Literal["blue", "green", "yellow", "orange", "red", "grey"]


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    # Long tables, such as one row per cycle, appear in the report only.
    in_terminal: bool = True
    # Each row's own verdict, where the rows are things that were judged.
    marks: Sequence[Mark] = ()


@dataclass(frozen=True)
class Curve:
    """One labelled series of a plot."""

    label: str
    x: npt.ArrayLike
    y: npt.ArrayLike
    # True where each value lasts until the next point, so that a long step is no gap.
    held: bool = False


@dataclass(frozen=True)
class Plot:
    """Curves on common axes, with labelled horizontal lines for limits."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    limits: Sequence[tuple[str, float]] = ()
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Span:
    """A labelled stretch of the waveform, such as a decoded cycle."""

    start_s: float
    end_s: float
    label: str
    colour: Colour = "blue"


@dataclass(frozen=True)
class Summary:
    """What was measured, for scripts (`fields`) and for people (the rest)."""

    # One sentence on what was measured. The verdict and the faults' names are put before it.
    headline: str
    # The kind's own fields of the `--json` object.
    fields: dict[str, Any] = field(default_factory=dict)
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    spans: Sequence[Span] = ()
    warnings: Sequence[str] = ()
    # False when too little could be judged to call the signal sound.
    conclusive: bool = True
    # What was taken for granted and sets a limit. It is shown beside the verdict.
    assumptions: Sequence[str] = ()
    # A test's result, and the words for it.
    outcome: Outcome | None = None
    verdict: str | None = None
    # What was tested and when, such as a vehicle. It heads the report, and stands by signatures.
    subject: Sequence[tuple[str, str]] = ()
    # A protocol's report carries the recording's hash and signature lines, and prints on A4.
    protocol: bool = False
    language: Language = "en"
    # The report's heading, and what each input is, where the kind's name does not say enough.
    title: str | None = None
    input_names: Sequence[str] = ()
