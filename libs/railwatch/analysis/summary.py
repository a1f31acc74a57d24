"""A kind's account of a whole recording, in a form that any output can draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy.typing as npt

from railwatch.wording import Language


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    # Long tables, such as one row per cycle, appear in the report only.
    in_terminal: bool = True


@dataclass(frozen=True)
class Curve:
    """One labelled series of a plot."""

    label: str
    x: npt.ArrayLike
    y: npt.ArrayLike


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


@dataclass(frozen=True)
class Summary:
    """What was measured, for scripts (`fields`) and for people (the rest)."""

    # One sentence on what the recording holds. It must not call an unreadable signal sound.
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
    # Replaces the verdict that the findings would give, as a test protocol's pass or fail does.
    verdict: str | None = None
    # A protocol's report carries the recording's hash and signature lines, and prints on A4.
    protocol: bool = False
    language: Language = "en"
    # The report's heading, and what each input is, where the kind's name does not say enough.
    title: str | None = None
    input_names: Sequence[str] = ()
