"""The tables that show where each alert reaches, and which findings a shared cause explains."""

from grafana_foundation_sdk.builders import table as tables

from railwatch.wording import Text
from railwatch_services.grafana.conditions import listing
from railwatch_services.grafana.panels import LISTED, Column, table
from railwatch_services.grafana.words import NO_ALERTS, NO_FINDINGS


def causes(where: str, lines: str) -> list[tables.Panel]:
    """Return one table with a row for each alert, and one with what lies beneath them."""
    covers = "railwatch_alert_covers"
    # A section's own dashboard counts the alert's other sections too.
    covered = f"{covers}{{{lines}}} and on (alert) {covers}{{{where}}}"
    alerts = f"count by (line, alert, type, severity) ({covered})"
    beneath = (
        f"sum by (line, alert, cause_type, section, type) (railwatch_alert_explains{{{where}}})"
    )
    return [
        table(
            Text("Standing alerts"),
            Text("One row for each cause, however many sections it covers."),
            ["alert", "type", "severity"],
            [Column(Text("Sections"), listing(alerts, lines, "type", NO_ALERTS), LISTED)],
            sort_by="severity",
            width=12,
        ),
        table(
            Text("Explained by a shared cause"),
            Text("These findings have no alert of their own."),
            ["alert", "cause_type", "line", "section", "type"],
            [Column(Text("Findings"), listing(beneath, lines, "type", NO_FINDINGS), LISTED)],
            sort_by="alert",
            width=12,
        ),
    ]
