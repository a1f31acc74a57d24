"""The dashboard of one section. Each kind of signal brings its own row of readings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard, Row

from railwatch.analysis.kind import Kind
from railwatch.kinds import KIND_NAMES, load_kind
from railwatch_services.grafana import conditions
from railwatch_services.grafana.conditions import HEALTH, OCCUPANCY, STATE, tally
from railwatch_services.grafana.frame import LINE, SECTION, episodes, frame, variable
from railwatch_services.grafana.panels import (
    GREY,
    WARNING_COUNT,
    Column,
    Style,
    figure,
    graph,
    table,
    timeline,
)

# A depot's test and a laboratory car's run belong to no section, and have reports of their own.
TRACKSIDE_KINDS = [name for name in KIND_NAMES if name not in ("checkpoint", "labcar")]
# Grafana's unit for each ending of a gauge's name.
_UNITS = {
    "_ohm_km": "suffix: Ω·km",
    "_db_km": "suffix: dB/km",
    "_percent": "percent",
    "_hz": "hertz",
    "_a": "amp",
    "_v": "volt",
    "_s": "s",
    "_m": "lengthm",
}
_MAX_TITLE = 40
_SIGNAL = Style(colour=GREY, states={0: ("Live", "green"), 1: ("Silent", GREY)})


def section() -> Dashboard:
    """Return it."""
    kinds = [load_kind(name) for name in TRACKSIDE_KINDS]
    state, occupancy = conditions.state(SECTION), conditions.occupancy(SECTION)
    silent = f"max by (channel, kind, collector) (railwatch_channel_silent{{{SECTION}}})"
    health = f"min by (channel) (railwatch_health{{{SECTION}}})"
    driver = f"group by (channel, driver) (railwatch_health_driver{{{SECTION}}})"
    due = f"min by (type, severity, service) (railwatch_work_due_timestamp_seconds{{{SECTION}}})"
    panels = [
        figure("State", "The worst standing fault.", state, STATE, 6),
        figure("Health", "The lowest channel's.", conditions.health(SECTION), HEALTH, 6),
        figure("Occupancy", "A train is not a fault.", occupancy, OCCUPANCY, 6),
        figure("Alerts", "Standing now.", tally("alerts_open", SECTION), WARNING_COUNT, 6),
        table(
            "Channels",
            "The driver is the input that sets the health. Each kind has a row of readings below.",
            ["channel", "kind", "collector", "driver"],
            [
                Column("Signal", silent, _SIGNAL),
                Column("Health", f"{driver} * on (channel) group_left {health}", HEALTH),
            ],
            sort_by="channel",
            width=12,
        ),
        table(
            "Work",
            "The line page has each item's cause, advice and waveform.",
            ["type", "severity", "service"],
            [Column("Due", f"1000 * {due}", Style("dateTimeAsIso"))],
            sort_by="Due",
            empty="No work",
            width=12,
        ),
        graph("Health over time", "1 is sound.", {"{{channel}}": health}),
        graph("Margin", "Each level over its lower limit.", {"{{channel}}": _margins(kinds)}),
        timeline("State over time", "Faults and silence.", state, "State", STATE, height=4),
        timeline("Trains", "A train is not a fault.", occupancy, "Occupancy", OCCUPANCY, height=4),
    ]
    board = frame("section", "One section's channels and readings.", "1h", panels)
    for kind in kinds:
        board.with_row(_row_of(kind))
    board.with_variable(variable("line")).with_variable(variable("section", LINE))
    return board.annotation(episodes(["line:$line", "section:${section:raw}"]))


def _margins(kinds: Sequence[Kind[Any]]) -> str:
    ratios = [
        f"railwatch_{kind.name}_{kind.trend.value}{{{SECTION}}}"
        f" / railwatch_{kind.name}_limit_{kind.trend.value}"
        for kind in kinds
        if kind.trend
    ]
    return f"min by (channel) ({' or '.join(ratios)})"


def _row_of(kind: Kind[Any]) -> Row:
    """Gauges that share their first word and their unit, as bands do, share a plot."""
    families: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for name in kind.gauges:
        ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
        families[name.partition("_")[0], ending].append(name)
    # Collapsed, because a section has only a few of the kinds.
    row = Row(f"{kind.name}: {kind.description}").collapsed(True)
    for (_, ending), names in families.items():
        row.with_panel(_plot_of(kind, names, ending))
    return row


def _plot_of(kind: Kind[Any], names: Sequence[str], ending: str) -> timeseries.Panel:
    stem = names[0].removesuffix(ending) if len(names) == 1 else names[0].partition("_")[0]
    meaning = kind.gauges[names[0]]
    is_a_title = len(names) == 1 and len(meaning) <= _MAX_TITLE
    if kind.trend and kind.trend.value in names:
        names = [*names, f"limit_{kind.trend.value}"]
    prefix = f"railwatch_{kind.name}_"
    series = f'{{__name__=~"{prefix}({"|".join(names)})", {SECTION}}}'
    named = f'label_replace({series}, "reading", "$1", "__name__", "{prefix}(.+){ending}")'
    return graph(
        meaning.rstrip(".") if is_a_title else stem.replace("_", " ").capitalize(),
        meaning,
        {"{{channel}} {{reading}}": f"max by (channel, reading) ({named})"},
        _UNITS.get(ending, "none"),
        width=8,
    )
