"""The dashboard of one line's sections, in the order in which a train meets them."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch.wording import Text
from railwatch_services.grafana import conditions
from railwatch_services.grafana.causes import causes
from railwatch_services.grafana.conditions import HEALTH, OCCUPANCY, STATE, in_order, tally
from railwatch_services.grafana.frame import LINE, episodes, frame, variable
from railwatch_services.grafana.panels import (
    FULL_WIDTH,
    WARNING_COUNT,
    Column,
    Style,
    graph,
    link_to,
    table,
    tiles,
    timeline,
)

_NAME = "{{section}}"


def line() -> Dashboard:
    """Return it."""
    state = in_order(conditions.state(LINE), LINE)
    health = in_order(conditions.health(LINE), LINE)
    occupancy = in_order(conditions.occupancy(LINE), LINE)
    starts = f"max by (line, section, name, track, crew) (railwatch_section_start_km{{{LINE}}})"
    desk_is_up = f"railwatch_channel_silent{{{LINE}}} and on (line) railwatch_work_overdue"
    alerts = tally("alert_covers", "", LINE, "line, section", desk_is_up)
    columns = [
        Column(Text("From, km"), in_order(starts, LINE), Style(decimals=3)),
        Column(Text("State"), state, STATE),
        Column(Text("Health"), health, HEALTH),
        Column(Text("Occupancy"), occupancy, OCCUPANCY),
        Column(Text("Alerts"), in_order(alerts, LINE), WARNING_COUNT),
    ]
    to_section = [link_to("section", ["line", "section"])]
    panels = [
        tiles(Text("State"), Text("By track, then by kilometre."), state, _NAME, STATE).data_links(
            to_section
        ),
        tiles(
            Text("Health"),
            Text("The lowest of each section's channels; 1 is sound."),
            health,
            _NAME,
            HEALTH,
        ).data_links(to_section),
        table(
            Text("Sections"),
            Text("By track, then by kilometre."),
            ["track", "section", "name", "crew", "line"],
            columns,
            sort_by="order",
        ),
        *causes(LINE, LINE),
        timeline(
            Text("Trains"), Text("A train is not a fault."), occupancy, _NAME, OCCUPANCY, height=10
        ).data_links(to_section),
        timeline(
            Text("State over time"), Text("Faults and silence."), state, _NAME, STATE, height=10
        ).data_links(to_section),
        graph(
            Text("Health over time"),
            Text("Weather moves all sections together; a fault moves one."),
            {_NAME: in_order(conditions.known_health(LINE), LINE)},
            width=FULL_WIDTH,
        ).data_links(to_section),
    ]
    board = frame("line", Text("One line's sections in order."), "30m", panels)
    return board.with_variable(variable("line")).annotation(episodes(["line:$line"]))
