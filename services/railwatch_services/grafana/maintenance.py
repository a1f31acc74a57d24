"""The dashboard of what to mend, and by when."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch.wording import Text
from railwatch_services.grafana.conditions import HEALTH, listing, tally
from railwatch_services.grafana.frame import LINES, frame, variable
from railwatch_services.grafana.panels import (
    CRITICAL_COUNT,
    DUE,
    NOTE,
    WARNING_COUNT,
    Column,
    Style,
    figure,
    graph,
    table,
)
from railwatch_services.grafana.words import NO_FORECAST, NO_WORK

_DAYS = Style(decimals=0, colour="red", steps={7: "orange", 30: "text"}, states=NOTE)
_CHANNEL = "line, section, channel"


def maintenance() -> Dashboard:
    """Return it."""

    def total(metric: str) -> str:
        return f"sum(railwatch_{metric}{{{LINES}}})"

    def forecast(title: Text, metric: str) -> Column:
        days = f"min by ({_CHANNEL}) (railwatch_forecast_{metric}{{{LINES}}})"
        is_first = metric == "days_to_limit"
        return Column(
            title, listing(days, LINES, "channel", NO_FORECAST) if is_first else days, _DAYS
        )

    item = ["line", "section", "type", "severity", "service"]
    due = f"min by ({', '.join(item)}) (railwatch_work_due_timestamp_seconds{{{LINES}}})"
    driver = f"group by ({_CHANNEL}, driver) (railwatch_health_driver{{{LINES}}})"
    weakest = f"bottomk(20, min by ({_CHANNEL}) (railwatch_health{{{LINES}}}))"
    panels = [
        figure(
            Text("Work items"), Text("On the work list."), tally("work_items", "", LINES), width=6
        ),
        figure(
            Text("Overdue"), Text("Past their due time."), total("work_overdue"), CRITICAL_COUNT, 6
        ),
        figure(
            Text("Systematic failures"),
            Text("Three failures in three days at one place."),
            total("work_systematic"),
            WARNING_COUNT,
            6,
        ),
        figure(
            Text("Maintenance windows"),
            Text("In force now. They keep alerts from crews."),
            total("maintenance_windows_active"),
            width=6,
        ),
        table(
            Text("Work list"),
            Text("Soonest first. The line page has each item's cause, advice and waveform."),
            item,
            [Column(Text("Due"), listing(f"1000 * {due}", LINES, "type", NO_WORK), DUE)],
            sort_by=Text("Due"),
        ),
        table(
            Text("Heading for a limit"),
            Text("Days until the fair-weather level reaches its limit, with the 90 % interval."),
            ["line", "section", "channel"],
            [
                forecast(Text("Days"), "days_to_limit"),
                forecast(Text("Earliest"), "earliest_days"),
                forecast(Text("Latest"), "latest_days"),
            ],
            sort_by=Text("Days"),
            width=12,
        ),
        table(
            Text("Lowest health"),
            Text("The twenty weakest channels, and the input that sets each one's health."),
            ["line", "section", "channel", "driver"],
            [Column(Text("Health"), f"{weakest} * on ({_CHANNEL}) group_right {driver}", HEALTH)],
            sort_by=Text("Health"),
            width=12,
        ),
        graph(
            Text("Work by service"),
            Text("Items on the work list."),
            {"{{service}}": f"sum by (service) (railwatch_work_items{{{LINES}}})"},
        ),
        graph(
            Text("New alerts"),
            Text("Episodes opened in the hour before."),
            {
                "{{severity}}": "sum by (severity) "
                f"(increase(railwatch_alerts_raised_total{{{LINES}}}[1h]))"
            },
        ).decimals(0),
    ]
    board = frame("maintenance", Text("What to mend, and by when."), "7d", panels).refresh("1m")
    return board.with_variable(variable("line").multi(True).include_all(True).all_value(".+"))
