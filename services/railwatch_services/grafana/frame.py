"""What stands around a dashboard's panels: its menu, variables and annotations."""

from collections.abc import Iterable, Sequence

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

from railwatch.wording import Text
from railwatch_services.grafana.panels import PROMETHEUS
from railwatch_services.grafana.words import LABELS, Phrase, late

# Label matchers for the variables. A line's id is plain, but a section's is any text, and Grafana
# does not escape quotes. Between backticks PromQL needs no escapes.
LINE = 'line="$line"'
LINES = 'line=~"$line"'
SECTION = LINE + ", section=`${section:raw}`"

_TAG = "railwatch"
_TITLES = {
    "network": Text("Railwatch: network"),
    "line": Text("Railwatch: line"),
    "section": Text("Railwatch: section"),
    "maintenance": Text("Railwatch: maintenance"),
}
_GRAFANA = common.DataSourceRef("grafana", "-- Grafana --")


def frame(
    name: str, meaning: Phrase, since: str, panels: Iterable[Builder[model.Panel]]
) -> dashboard.Dashboard:
    """Return the dashboard `railwatch-<name>`, with its panels laid out row by row."""
    menu = (
        dashboard.DashboardLink("Railwatch").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG])
    )
    board = (
        dashboard.Dashboard(late(_TITLES.get(name) or f"Railwatch: {name}"))
        .uid(f"railwatch-{name}")
        .description(late(meaning))
        .tags([_TAG])
        .readonly()
        .time(f"now-{since}", "now")
        .refresh("10s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(menu)
    )
    for panel in panels:
        board.with_panel(panel)
    return board


def variable(label: str, matchers: str = "") -> dashboard.QueryVariable:
    """Return a choice among the configured lines or sections, silent ones included."""
    return (
        dashboard.QueryVariable(label)
        .label(late(LABELS[label]))
        .datasource(PROMETHEUS)
        .query(f"label_values(railwatch_section_start_km{{{matchers}}}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.NATURAL_ASC)
    )


def episodes(tags: Sequence[str]) -> dashboard.AnnotationQuery:
    """Return the marks that the alerts service made with all these tags."""
    target = dashboard.AnnotationTarget().type("tags").tags([_TAG, *tags]).match_any(False)
    return (
        dashboard.AnnotationQuery()
        .name(late(Text("Alerts")))
        .datasource(_GRAFANA)
        .enable(True)
        .icon_color("red")
        # The SDK types this as a data source's query, which Grafana's own annotations are not.
        .target(target.limit(200))  # type: ignore[arg-type]
    )
