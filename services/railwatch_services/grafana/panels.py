"""The few shapes of panel that the dashboards are made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any, TypeVar

from grafana_foundation_sdk.builders import common as parts
from grafana_foundation_sdk.builders import dashboard, prometheus, stat, statetimeline, timeseries
from grafana_foundation_sdk.builders import table as tables
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from railwatch.wording import Text
from railwatch_services.grafana.words import LABELS, NO_DATA, Phrase, late, value_names

DATASOURCE_UID = "railwatch-prometheus"
PROMETHEUS = common.DataSourceRef("prometheus", DATASOURCE_UID)
FULL_WIDTH = 24
GREY = "#6e7079"

_OPEN = {"line": Text("Open the line"), "section": Text("Open the section")}
_Panel = TypeVar("_Panel", stat.Panel, statetimeline.Panel, timeseries.Panel)


@dataclass(frozen=True)
class Style:
    """How a figure is shown. A state has a word as well as a colour."""

    unit: str = "none"
    decimals: int | None = None
    # The colour of the lowest values, and each colour that takes over from a value on.
    colour: str = "text"
    steps: Mapping[float, str] = field(default_factory=dict)
    states: Mapping[float, tuple[Phrase, str]] = field(default_factory=dict)

    def thresholds(self) -> dashboard.ThresholdsConfig:
        """Return the colours by value."""
        steps = [model.Threshold(None, self.colour)]
        steps += [model.Threshold(value, colour) for value, colour in self.steps.items()]
        return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)

    def mappings(self) -> list[model.ValueMapping]:
        """Return the words for states."""
        results = {
            str(value): model.ValueMappingResult(late(word), colour)
            for value, (word, colour) in self.states.items()
        }
        return [model.ValueMap(results)] if results else []


COUNT = Style(decimals=0)
WARNING_COUNT = Style(decimals=0, steps={1: "orange"})
CRITICAL_COUNT = Style(decimals=0, steps={1: "red"})
# The value of a row that only says why a list has no other.
NOTE_VALUE = -1
NOTE: Mapping[float, tuple[Phrase, str]] = {NOTE_VALUE: ("–", GREY)}
LISTED = Style(decimals=0, states=NOTE)
DUE = Style("dateTimeAsIso", states=NOTE)


@dataclass(frozen=True)
class Column:
    """One figure of a table's rows."""

    title: Phrase
    query: str
    style: Style = COUNT


def figure(
    title: Phrase, meaning: Phrase, query: str, style: Style = COUNT, width: int = 4
) -> stat.Panel:
    """Return one present value."""
    panel = _styled(stat.Panel(), title, meaning, style).span(width).height(4)
    return (
        panel.with_target(_target(0, query).instant())
        .graph_mode(common.BigValueGraphMode.NONE)
        .reduce_options(parts.ReduceDataOptions().calcs(["last"]))
    )


def tiles(title: Phrase, meaning: Phrase, query: str, name: Phrase, style: Style) -> stat.Panel:
    """Return a tile for each series. Unlike an instant query, a range keeps their labels' order."""
    panel = _styled(stat.Panel(), title, meaning, style).span(FULL_WIDTH).height(5)
    return (
        panel.with_target(_target(0, query).range().legend_format(late(name)))
        .time_from("1m")
        .hide_time_override(True)
        .graph_mode(common.BigValueGraphMode.NONE)
        .color_mode(common.BigValueColorMode.BACKGROUND_SOLID)
        .text_mode(common.BigValueTextMode.VALUE_AND_NAME)
        .reduce_options(parts.ReduceDataOptions().calcs(["last"]))
    )


def graph(
    title: Phrase, meaning: Phrase, queries: Mapping[str, str], unit: str = "none", width: int = 12
) -> timeseries.Panel:
    """Return a plot over time of the queries, which are keyed by their legends."""
    panel = _styled(timeseries.Panel(), title, meaning, Style(unit)).span(width).height(8)
    for index, (legend, query) in enumerate(queries.items()):
        panel.with_target(_target(index, query).range().legend_format(legend))
    legend_options = (
        parts.VizLegendOptions()
        .show_legend(True)
        .display_mode(common.LegendDisplayMode.LIST)
        .placement(common.LegendPlacement.BOTTOM)
    )
    return panel.legend(legend_options).axis_soft_min(0)


def timeline(
    title: Phrase, meaning: Phrase, query: str, name: Phrase, style: Style, height: int
) -> statetimeline.Panel:
    """Return a band of states over time for each series."""
    panel = _styled(statetimeline.Panel(), title, meaning, style).span(FULL_WIDTH).height(height)
    # Coloured by thresholds, the panel would label its bands with their bounds, not with words.
    by_state = dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(GREY)
    return (
        panel.with_target(_target(0, query).range().legend_format(late(name)))
        .color_scheme(by_state)
        .merge_values(True)
        .show_value(common.VisibilityMode.AUTO)
        .per_page(40)
    )


def table(
    title: Phrase,
    meaning: Phrase,
    labels: Sequence[str],
    columns: Sequence[Column],
    *,
    sort_by: Phrase,
    width: int = FULL_WIDTH,
) -> tables.Panel:
    """Return the columns side by side, joined on the labels that all their queries share.

    Rows rise by a label or by a column's title. Lines and sections link to their dashboards.
    Grafana cannot tell an empty reply from a dead exporter, so it is never called good news.
    """
    panel = tables.Panel().title(late(title)).description(late(meaning)).datasource(PROMETHEUS)
    # As text, a section called 007 keeps its zeros.
    panel.span(width).height(10).unit("string").no_value(late(NO_DATA))
    panel.override_by_field_type("string", [model.DynamicConfigValue("noValue", "–")])
    titles = {label: LABELS.get(label) or label.capitalize() for label in labels}
    for label, title in titles.items():
        if names := value_names(label):
            results = {value: model.ValueMappingResult(late(name)) for value, name in names.items()}
            mappings = model.DynamicConfigValue("mappings", [model.ValueMap(results)])
            panel.override_by_name(late(title), [mappings])
    for index, column in enumerate(columns):
        panel.with_target(_target(index, column.query).instant().format(PromQueryFormat.TABLE))
        titles[f"Value #{ascii_uppercase[index]}" if len(columns) > 1 else "Value"] = column.title
        panel.override_by_name(late(column.title), _cell_properties(column.style))
    for label, places in (("line", ["line"]), ("section", ["line", "section"])):
        if label in labels:
            link = link_to(label, places, "__data.fields").build()
            panel.override_by_name(late(titles[label]), [model.DynamicConfigValue("links", [link])])
    sort_field = next((name for name, shown in titles.items() if shown == sort_by), sort_by)
    layout = {
        "excludeByName": {},
        "includeByName": dict.fromkeys(titles, True),
        "indexByName": {name: index for index, name in enumerate(titles)},
        "renameByName": titles,
    }
    steps = {"merge": {}, "sortBy": {"sort": [{"field": sort_field}]}, "organize": layout}
    return panel.transformations(
        [model.DataTransformerConfig(name, options=options) for name, options in steps.items()]
    )


def link_to(
    name: str, labels: Sequence[str], source: str = "__field.labels"
) -> Builder[model.DashboardLink]:
    """Return a link to a dashboard, which sets its variables from the labels of what is clicked."""
    variables = "".join(f"&var-{label}=${{{source}.{label}:percentencode}}" for label in labels)
    url = f"/d/railwatch-{name}?${{__url_time_range}}{variables}"
    return dashboard.DashboardLink(late(_OPEN[name])).url(url)


def _styled(panel: _Panel, title: Phrase, meaning: Phrase, style: Style) -> _Panel:
    panel.title(late(title)).description(late(meaning)).datasource(PROMETHEUS).unit(style.unit)
    panel.thresholds(style.thresholds()).mappings(style.mappings())
    return panel if style.decimals is None else panel.decimals(style.decimals)


def _target(index: int, query: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().ref_id(ascii_uppercase[index]).datasource(PROMETHEUS).expr(query)


def _cell_properties(style: Style) -> list[model.DynamicConfigValue]:
    properties: dict[str, Any] = {
        "unit": style.unit,
        "decimals": style.decimals,
        "noValue": "–",
        "mappings": style.mappings(),
        "thresholds": style.thresholds().build(),
        "custom.cellOptions": {"type": "color-text"},
    }
    return [model.DynamicConfigValue(*item) for item in properties.items() if item[1] is not None]
