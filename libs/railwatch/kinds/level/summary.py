"""The account of a logger's readings of one circuit."""

from collections.abc import Sequence

import numpy as np

from railwatch.analysis.held import joined_rows, step_curve
from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import LevelAccount
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Plot, Summary
from railwatch.kinds.level.settings import LoggedLevelSettings

# A level that a logger holds for less than this is on a train's edge.
_EDGE_S = 4.0


def summarise(
    settings: LoggedLevelSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Describe the section by medians over time, since a logger's readings crowd at trains."""
    limits, rows = settings.level(), joined_rows(rows)
    lasting = [row for row in rows if row.end_s - row.start_s >= _EDGE_S]
    account = LevelAccount(limits, lasting or rows, findings)
    account.level = _median_in_time(account.rows, limits.clear)
    account.residual = _median_in_time(account.rows, limits.residual)
    account.health = _median_in_time(account.rows, "health")
    lines = [("Least when clear", limits.minimum), ("Most under a train", limits.max_residual)]
    lines += [("Most when clear", limits.maximum)] if limits.maximum else []
    curve = step_curve("Reading", rows, limits.value)
    never_clear = "The section never reads clear. Check the readings' unit and the limits."
    assumed = f"A tonal receiver's {limits.minimum:g} V is the least level; give --min-level-v."
    return Summary(
        headline=f"A logger's readings: {account.clause()}.",
        fields=account.fields() | {"passages": len(account.spans)},
        facts=[*account.facts(), ("Passages", str(len(account.spans)))],
        plots=[Plot("Level", "Time, s", limits.unit, [curve], lines)] if rows else [],
        spans=account.spans,
        warnings=[] if account.level is not None else [never_clear],
        conclusive=account.level is not None,
        assumptions=[] if settings.min_level_v or settings.min_level_a else [assumed],
        title="Logged level check",
        input_names=("Level",),
    )


def _median_in_time(rows: Sequence[Measurement], name: str) -> float | None:
    held = [(row.values[name], row.end_s - row.start_s) for row in rows if name in row.values]
    if not held:
        return None
    values, lengths_s = zip(*held, strict=True)
    return float(np.quantile(values, 0.5, weights=lengths_s, method="inverted_cdf"))
