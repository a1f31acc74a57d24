"""The dashboard of one section. Each kind of signal brings its own row of readings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard, Row

from railwatch.analysis.kind import Kind
from railwatch.kinds import all_kinds
from railwatch.wording import Text
from railwatch_services.grafana import conditions
from railwatch_services.grafana.causes import causes
from railwatch_services.grafana.conditions import HEALTH, OCCUPANCY, STATE, listing, tally
from railwatch_services.grafana.frame import LINE, SECTION, episodes, frame, variable
from railwatch_services.grafana.panels import (
    DUE,
    GREY,
    WARNING_COUNT,
    Column,
    Style,
    figure,
    graph,
    table,
    timeline,
)
from railwatch_services.grafana.words import NO_WORK, Phrase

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
_SIGNAL = Style(colour=GREY, states={0: (Text("Live"), "green"), 1: (Text("Silent"), GREY)})


def section() -> Dashboard:
    """Return it."""
    kinds = [kind for kind in all_kinds() if kind.trackside]
    state, occupancy = conditions.state(SECTION), conditions.occupancy(SECTION)
    silent = f"max by (channel, kind, collector) (railwatch_channel_silent{{{SECTION}}})"
    health = f"min by (channel) (railwatch_health{{{SECTION}}})"
    driver = f"group by (channel, driver) (railwatch_health_driver{{{SECTION}}})"
    due = f"min by (type, severity, service) (railwatch_work_due_timestamp_seconds{{{SECTION}}})"
    panels = [
        figure(Text("State"), Text("The worst standing fault."), state, STATE, 6),
        figure(
            Text("Health"), Text("The lowest channel's."), conditions.health(SECTION), HEALTH, 6
        ),
        figure(Text("Occupancy"), Text("A train is not a fault."), occupancy, OCCUPANCY, 6),
        figure(
            Text("Alerts"),
            Text("Standing now."),
            tally("alert_covers", SECTION, LINE),
            WARNING_COUNT,
            6,
        ),
        table(
            Text("Channels"),
            Text("With what sets each one's health. Each kind has a row of readings below."),
            ["channel", "kind", "collector", "driver"],
            [
                Column(Text("Signal"), silent, _SIGNAL),
                Column(Text("Health"), f"{driver} * on (channel) group_left {health}", HEALTH),
            ],
            sort_by="channel",
            width=12,
        ),
        table(
            Text("Work"),
            Text("The line page has each item's cause, advice and waveform."),
            ["type", "severity", "service"],
            [Column(Text("Due"), listing(f"1000 * {due}", LINE, "type", NO_WORK), DUE)],
            sort_by=Text("Due"),
            width=12,
        ),
        *causes(SECTION, LINE),
        graph(Text("Health over time"), Text("1 is sound."), {"{{channel}}": health}),
        graph(
            Text("Margin"),
            Text("Each level over its lower limit."),
            {"{{channel}}": _margins(kinds)},
        ),
        timeline(
            Text("State over time"),
            Text("Faults and silence."),
            state,
            Text("State"),
            STATE,
            height=4,
        ),
        timeline(
            Text("Trains"),
            Text("A train is not a fault."),
            occupancy,
            Text("Occupancy"),
            OCCUPANCY,
            height=4,
        ),
    ]
    board = frame("section", Text("One section's channels and readings."), "1h", panels)
    for kind in kinds:
        if kind.gauges:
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
    title: Phrase = meaning.rstrip(".") if is_a_title else stem.replace("_", " ").capitalize()
    title = kind.labels.get(names[0], title) if len(names) == 1 else title
    if kind.trend and kind.trend.value in names:
        names = [*names, f"limit_{kind.trend.value}"]
    prefix = f"railwatch_{kind.name}_"
    series = f'{{__name__=~"{prefix}({"|".join(names)})", {SECTION}}}'
    named = f'label_replace({series}, "reading", "$1", "__name__", "{prefix}(.+){ending}")'
    return graph(
        title,
        meaning,
        {"{{channel}} {{reading}}": f"max by (channel, reading) ({named})"},
        _UNITS.get(ending, "none"),
        width=8,
    )
