"""The dashboard of what to mend, and by when."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch_services.grafana.conditions import HEALTH, tally
from railwatch_services.grafana.frame import LINES, frame, variable
from railwatch_services.grafana.panels import (
    CRITICAL_COUNT,
    WARNING_COUNT,
    Column,
    Style,
    figure,
    graph,
    table,
)

_DAYS = Style(decimals=0, colour="red", steps={7: "orange", 30: "text"})
_CHANNEL = "line, section, channel"


def maintenance() -> Dashboard:
    """Return it."""

    def total(metric: str) -> str:
        return f"sum(railwatch_{metric}{{{LINES}}})"

    def forecast(title: str, metric: str) -> Column:
        return Column(title, f"min by ({_CHANNEL}) (railwatch_forecast_{metric}{{{LINES}}})", _DAYS)

    item = ["line", "section", "type", "severity", "service"]
    due = f"min by ({', '.join(item)}) (railwatch_work_due_timestamp_seconds{{{LINES}}})"
    driver = f"group by ({_CHANNEL}, driver) (railwatch_health_driver{{{LINES}}})"
    weakest = f"bottomk(20, min by ({_CHANNEL}) (railwatch_health{{{LINES}}}))"
    panels = [
        figure("Work items", "On the work list.", tally("work_items", LINES), width=6),
        figure("Overdue", "Past their due time.", total("work_overdue"), CRITICAL_COUNT, 6),
        figure(
            "Systematic failures",
            "Three failures in three days at one place.",
            total("work_systematic"),
            WARNING_COUNT,
            6,
        ),
        figure(
            "Maintenance windows",
            "In force now. They keep alerts from crews.",
            total("maintenance_windows_active"),
            width=6,
        ),
        table(
            "Work list",
            "Soonest first. The line page has each item's cause, advice and waveform.",
            item,
            [Column("Due", f"1000 * {due}", Style("dateTimeAsIso"))],
            sort_by="Due",
            empty="No work",
        ),
        table(
            "Heading for a limit",
            "Days until the fair-weather level reaches its limit, with the 90 % interval.",
            ["line", "section", "channel"],
            [
                forecast("Days", "days_to_limit"),
                forecast("Earliest", "earliest_days"),
                forecast("Latest", "latest_days"),
            ],
            sort_by="Days",
            empty="No forecast",
            width=12,
        ),
        table(
            "Lowest health",
            "The twenty weakest channels, and the input that sets each one's health.",
            ["line", "section", "channel", "driver"],
            [Column("Health", f"{weakest} * on ({_CHANNEL}) group_right {driver}", HEALTH)],
            sort_by="Health",
            width=12,
        ),
        graph(
            "Work by service",
            "Items on the work list.",
            {"{{service}}": f"sum by (service) (railwatch_work_items{{{LINES}}})"},
        ),
        graph(
            "New alerts",
            "Episodes opened in the hour before.",
            {
                "{{severity}}": "sum by (severity) "
                f"(increase(railwatch_alerts_raised_total{{{LINES}}}[1h]))"
            },
        ).decimals(0),
    ]
    board = frame("maintenance", "What to mend, and by when.", "7d", panels).refresh("1m")
    return board.with_variable(variable("line").multi(True).include_all(True).all_value(".+"))
