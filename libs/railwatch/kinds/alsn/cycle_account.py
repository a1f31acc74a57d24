"""The parts of a summary that tell of the cycles that were read."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from railwatch.analysis.results import Measurement
from railwatch.analysis.summary import Colour, Curve, Plot, Span, Table
from railwatch.kinds.alsn.codes import ASPECT_NAMES, TRANSMITTER_NAMES
from railwatch.kinds.alsn.settings import AlsnSettings

NAMES = {name: text.english for name, text in (ASPECT_NAMES | TRANSMITTER_NAMES).items()}
COLOURS: dict[str, Colour] = {"green": "green", "yellow": "yellow", "red_yellow": "orange"}
_MAX_TERMINAL_ROWS = 20
# Rows further apart than this have a hole between them, which a curve must not cross.
HOLE_S = 0.5


class CycleAccount:
    """The rows that hold a cycle. Their value `level` is `field` in JSON, under `heading`."""

    def __init__(self, rows: Sequence[Measurement], level: str, field: str, heading: str) -> None:
        self._level, self._field, self._heading = level, field, heading
        self.cycles = [row for row in rows if row.values.get("code")]
        self.read = [row for row in self.cycles if row.values["code"] != "unknown"]

    def objects(self) -> list[dict[str, Any]]:
        """Return the cycles as `--json` gives them."""
        return [
            {"start_s": round(row.start_s, 4), "end_s": round(row.end_s, 4)}
            | {name: row.values[name] for name in ("code", "transmitter", "durations_s")}
            | {self._field: row.values[self._level], "exact": row.values.get("exact", False)}
            for row in self.cycles
        ]

    def counts(self) -> str:
        """Say how many cycles of each code were read."""
        counts = Counter(NAMES[row.values["code"]] for row in self.read)
        return ", ".join(f"{count} {name}" for name, count in counts.most_common())

    def spans(self) -> list[Span]:
        """Return a span for each cycle, in its code's colour."""
        return [
            Span(row.start_s, row.end_s, NAMES.get(code, code), COLOURS.get(code, "grey"))
            for row in self.cycles
            if (code := row.values["code"])
        ]

    def tables(self, **more: str) -> list[Table]:
        """Return the stretches of one code, and every cycle with `more` values under headings."""
        if not self.read:
            return []
        stretches = [
            self._stretch(list(run))
            for _, run in groupby(self.read, lambda r: (r.values["code"], r.values["transmitter"]))
        ]
        heads = ("Time, s", "Code", "Transmitter", "Cycles", self._heading, "Median durations, s")
        columns = ("Start, s", "Code", "Transmitter", self._heading, "Durations, s", *more.values())
        lines = [self._line(row, *more) for row in self.cycles]
        return [
            Table("Codes", heads, stretches, in_terminal=len(stretches) <= _MAX_TERMINAL_ROWS),
            Table("Cycles", columns, lines, in_terminal=False),
        ]

    def curve(self, label: str, name: str) -> Curve:
        """Return a value against time, broken wherever no cycle gave it."""
        points = [(row.start_s, row.values.get(name)) for row in self.cycles]
        holes = (a.end_s for a, b in pairwise(self.cycles) if b.start_s - a.end_s > HOLE_S)
        points = sorted([*points, *((time_s, None) for time_s in holes)], key=lambda p: p[0])
        return Curve(
            label, [s for s, _ in points], [math.nan if v is None else v for _, v in points]
        )

    def interval_plots(self, settings: AlsnSettings) -> list[Plot]:
        """Return the first interval against its limits, if any cycle had one."""
        if not any("first_interval_s" in row.values for row in self.read):
            return []
        limits = [
            ("Shortest", settings.min_first_interval_s),
            ("Longest", settings.max_first_interval_s),
        ]
        curve = self.curve("First interval", "first_interval_s")
        return [Plot("First interval", "Time, s", "Duration, s", [curve], limits)]

    def _stretch(self, run: Sequence[Measurement]) -> list[str]:
        columns = zip(*(row.values["durations_s"] for row in run), strict=True)
        return [
            f"{run[0].start_s:.1f} to {run[-1].end_s:.1f}",
            NAMES[run[0].values["code"]],
            NAMES[run[0].values["transmitter"]],
            str(len(run)),
            extent([row.values[self._level] for row in run]),
            _durations([median(column) for column in columns]),
        ]

    def _line(self, row: Measurement, *more: str) -> list[str]:
        values, level = row.values, row.values[self._level]
        return [
            f"{row.start_s:.3f}",
            NAMES.get(values["code"], "unknown"),
            NAMES.get(values["transmitter"], ""),
            "" if level is None else f"{level:.3g}",
            _durations(values["durations_s"]),
            *(NAMES.get(values[name], "") for name in more),
        ]


def extent(values: Sequence[float], form: str = ".3g") -> str:
    """Write the least and the largest value, or one if they look alike."""
    return " to ".join(dict.fromkeys(format(pick(values), form) for pick in (min, max)))


def traction_assumed(settings: AlsnSettings, carrier_hz: float | None) -> list[str]:
    """Say so if the least current follows from a traction that nobody gave."""
    if "traction" in settings.model_fields_set or settings.min_current_a is not None:
        return []
    return [
        "No electric traction was assumed, which sets the least current to "
        f"{settings.least_current_a(carrier_hz):g} A. It is 2 A under DC traction and 1.4 A under "
        "AC: give --traction."
    ]


def _durations(durations_s: Sequence[float]) -> str:
    return " ".join(f"{duration_s:.3f}" for duration_s in durations_s)
