"""The dashboard of every line at once."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch_services.grafana import conditions
from railwatch_services.grafana.conditions import HEALTH, STATE, tally
from railwatch_services.grafana.frame import episodes, frame
from railwatch_services.grafana.panels import (
    CRITICAL_COUNT,
    WARNING_COUNT,
    Column,
    figure,
    graph,
    link_to,
    table,
    tiles,
)

_CRITICAL, _WARNING = 'severity="critical"', 'severity="warning"'


def network() -> Dashboard:
    """Return it."""
    silence = conditions.silence("")
    lowest_health = f"min by (line) ({conditions.known_health('')})"
    by_line = [
        Column("Sections", f"count by (line) ({silence})"),
        Column("Critical", tally("alerts_open", _CRITICAL, "line"), CRITICAL_COUNT),
        Column("Warnings", tally("alerts_open", _WARNING, "line"), WARNING_COUNT),
        Column("Silent", f"sum by (line) ({silence})", WARNING_COUNT),
        Column("Lowest health", lowest_health, HEALTH),
    ]
    alerts = "sum by (line, section, type, severity, service) (railwatch_alerts_open)"
    panels = [
        figure("Sections", "Sections in the configuration.", f"count({silence})", width=6),
        figure(
            "Critical alerts", "Standing now.", tally("alerts_open", _CRITICAL), CRITICAL_COUNT, 6
        ),
        figure("Warnings", "Standing now.", tally("alerts_open", _WARNING), WARNING_COUNT, 6),
        figure(
            "Silent sections",
            "Sections with a channel from which no result comes.",
            f"sum({silence})",
            WARNING_COUNT,
            6,
        ),
        tiles(
            "Lines",
            "The worst state among each line's sections.",
            f"max by (line) ({conditions.state('')})",
            "{{line}}",
            STATE,
        ).data_links([link_to("line", ["line"])]),
        table("By line", "Counts now.", ["line"], by_line, sort_by="line", width=12),
        table(
            "Standing alerts",
            "Critical ones first.",
            ["severity", "line", "section", "type", "service"],
            [Column("Alerts", alerts)],
            sort_by="severity",
            empty="No alerts",
            width=12,
        ),
        graph("Alerts", "Standing on each line.", {"{{line}}": tally("alerts_open", "", "line")}),
        graph("Lowest health", "Of each line's sections; 1 is sound.", {"{{line}}": lowest_health}),
    ]
    board = frame("network", "Every line at a glance.", "6h", panels)
    return board.annotation(episodes(["severity:critical"]))
