"""The parts of a recording's summary that tell of a receiver's level."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from railwatch.analysis.kind import Level
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span

# A level that moves by this share of the minimum in a second is on a train's edge.
_EDGE_SHARE_PER_S = 0.04


def column(rows: Sequence[Measurement], name: str) -> list[float]:
    """Return a value from each row that has it."""
    return [row.values[name] for row in rows if row.values.get(name) is not None]


def median_of(rows: Sequence[Measurement], name: str) -> float | None:
    """Return a value's median, or None if no row has it."""
    values = column(rows, name)
    return round(median(values), 4) if values else None


def time_plots(
    rows: Sequence[Measurement],
    title: str,
    unit: str,
    labels: Mapping[str, str],
    limits: Sequence[tuple[str, float]] = (),
) -> list[Plot]:
    """Return a plot of these values against time, or none if there is nothing to draw."""
    time_s = [(row.start_s + row.end_s) / 2 for row in rows]
    curves = []
    for name, label in labels.items():
        if len(column(rows, name)) > 1:
            values = [row.values.get(name) for row in rows]
            curves.append(Curve(label, time_s, [math.nan if v is None else v for v in values]))
    return [Plot(title, "Time, s", unit, curves, limits)] if curves else []


class LevelAccount:
    """What the rows of a `LevelWatch` come to. A figure is None where nothing was measured.

    `rows` are those that are not clipped. The worst values come from the `steady` ones among them,
    which are off trains' edges.
    """

    def __init__(
        self, limits: Level, rows: Sequence[Measurement], findings: Sequence[Finding]
    ) -> None:
        self._limits = limits
        self.rows = [row for row in rows if not row.values.get("clipped")]
        self.level = median_of(self.rows, limits.clear)
        self.residual = median_of(self.rows, limits.residual)
        self.health = median_of(self.rows, "health")
        self.spans = [
            Span(item.start_s, item.end_s, "occupied", "grey")
            for item in findings
            if item.type == "occupied"
        ]
        self.steady = _off_edges(self.rows, limits)

        def extremes(name: str, middle: float | None, *types: str) -> list[float]:
            found = [item.measured for item in findings if item.type in types]
            values = middle, *found, *column(self.steady, name)
            return [value for value in values if value is not None]

        levels = extremes(limits.clear, self.level, "level_low", "level_high")
        self.lowest, self.highest = min(levels, default=None), max(levels, default=None)
        residuals = extremes(limits.residual, self.residual, "residual_high")
        self.worst_residual = max(residuals, default=None)
        self.worst_health = min(extremes("health", self.health), default=None)

    def fields(self) -> dict[str, Any]:
        """Return the medians under the rows' names, and the worst of each as `worst_<name>`."""
        limits = self._limits
        return {
            limits.clear: self.level,
            f"worst_{limits.clear}": self.lowest,
            limits.residual: self.residual,
            f"worst_{limits.residual}": self.worst_residual,
            "health": self.health,
            "worst_health": self.worst_health,
        }

    def clause(self) -> str:
        """Return the part of a headline that gives the level, with no full stop."""
        unit, parts = self._limits.unit, []
        if self.level is not None:
            parts.append(f"{self.level:.3g} {unit} with no train ({self._range()})")
        if self.worst_residual is not None:
            parts.append(f"up to {self.worst_residual:.3g} {unit} while occupied")
        return ", ".join(parts) or "no level could be measured"

    def facts(self, label: str = "Level") -> list[tuple[str, str]]:
        """Return the level, the residual and health, each with its worst and its limit."""
        limits, unit, facts = self._limits, self._limits.unit, []
        if self.level is not None:
            most = f", at most {limits.maximum:g} {unit}" if limits.maximum else ""
            norm = f"at least {limits.minimum:g} {unit}{most}"
            facts.append((label, f"{self.level:.3g} {unit}, {self._range()} ({norm})"))
        if self.residual is not None:
            worst = f"highest {self.worst_residual:.3g} {unit}"
            norm = f"at most {limits.max_residual:g} {unit}"
            facts.append(("Under a train", f"{self.residual:.3g} {unit}, {worst} ({norm})"))
        if self.health is not None:
            facts.append(("Health", f"{self.health:.2f}, lowest {self.worst_health:.2f}"))
        return facts

    def plots(self, title: str = "Receiver level") -> list[Plot]:
        """Return the level against its limits, and health."""
        limits = self._limits
        lines = [("Least when clear", limits.minimum), ("Most under a train", limits.max_residual)]
        if limits.maximum is not None:
            lines.append(("Most when clear", limits.maximum))
        return [
            *time_plots(self.rows, title, limits.unit, {limits.value: "Measured"}, lines),
            *time_plots(self.rows, "Health", "0 to 1", {"health": "Health"}),
        ]

    def _range(self) -> str:
        unit = self._limits.unit
        highest = f", highest {self.highest:.3g} {unit}" if self._limits.maximum else ""
        return f"lowest {self.lowest:.3g} {unit}{highest}"


def _off_edges(rows: Sequence[Measurement], limits: Level) -> list[Measurement]:
    def is_edge(earlier: Measurement, later: Measurement) -> bool:
        first, second = earlier.values.get(limits.value), later.values.get(limits.value)
        if first is None or second is None:
            return False
        apart_s = (later.end_s + later.start_s - earlier.end_s - earlier.start_s) / 2
        return bool(abs(second - first) > _EDGE_SHARE_PER_S * limits.minimum * apart_s)

    edges = [False, *map(is_edge, rows, rows[1:]), False]
    return [row for index, row in enumerate(rows) if not (edges[index] or edges[index + 1])]
