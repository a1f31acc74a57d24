"""The dashboard of every line at once."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch.wording import Text
from railwatch_services.grafana import conditions
from railwatch_services.grafana.conditions import HEALTH, STATE, listing, tally
from railwatch_services.grafana.frame import episodes, frame
from railwatch_services.grafana.panels import (
    CRITICAL_COUNT,
    LISTED,
    WARNING_COUNT,
    Column,
    figure,
    graph,
    link_to,
    table,
    tiles,
)
from railwatch_services.grafana.words import NO_ALERTS

_CRITICAL, _WARNING = 'severity="critical"', 'severity="warning"'


def network() -> Dashboard:
    """Return it."""
    silence = conditions.silence("")
    lowest_health = f"min by (line) ({conditions.known_health('')})"
    by_line = [
        Column(Text("Sections"), f"count by (line) ({silence})"),
        Column(Text("Critical"), tally("alerts_open", _CRITICAL, by="line"), CRITICAL_COUNT),
        Column(Text("Warnings"), tally("alerts_open", _WARNING, by="line"), WARNING_COUNT),
        Column(Text("Silent"), f"sum by (line) ({silence})", WARNING_COUNT),
        Column(Text("Lowest health"), lowest_health, HEALTH),
    ]
    alerts = "sum by (line, section, type, severity, service) (railwatch_alerts_open)"
    panels = [
        figure(
            Text("Sections"), Text("Sections in the configuration."), f"count({silence})", width=6
        ),
        figure(
            Text("Critical alerts"),
            Text("Standing now."),
            tally("alerts_open", _CRITICAL),
            CRITICAL_COUNT,
            6,
        ),
        figure(
            Text("Warnings"),
            Text("Standing now."),
            tally("alerts_open", _WARNING),
            WARNING_COUNT,
            6,
        ),
        figure(
            Text("Silent sections"),
            Text("Sections with a channel from which no result comes."),
            f"sum({silence})",
            WARNING_COUNT,
            6,
        ),
        tiles(
            Text("Lines"),
            Text("The worst state among each line's sections."),
            f"max by (line) ({conditions.state('')})",
            "{{line}}",
            STATE,
        ).data_links([link_to("line", ["line"])]),
        table(Text("By line"), Text("Counts now."), ["line"], by_line, sort_by="line", width=12),
        table(
            Text("Standing alerts"),
            Text("Critical ones first."),
            ["severity", "line", "section", "type", "service"],
            [Column(Text("Alerts"), listing(alerts, "", "type", NO_ALERTS), LISTED)],
            sort_by="severity",
            width=12,
        ),
        graph(
            Text("Alerts"),
            Text("Standing on each line."),
            {"{{line}}": tally("alerts_open", "", by="line")},
        ),
        graph(
            Text("Lowest health"),
            Text("Of each line's sections; 1 is sound."),
            {"{{line}}": lowest_health},
        ),
    ]
    board = frame("network", Text("Every line at a glance."), "6h", panels)
    return board.annotation(episodes(["severity:critical"]))
