"""The Compose file's services at work, and every dashboard's queries on their Prometheus."""

import json
import re
import time

import pytest

from railwatch.wording import Text
from railwatch_services.grafana import words
from railwatch_services.grafana.dashboards import panels_of
from tests.deploy.compose import SERVICES
from tests.deploy.conftest import AWKWARD_NAMES
from tests.grafana.queries import ask, choices_of, fill_in, series_of
from tests.support.environment import ROOT, wait_until
from tests.support.monitoring import get_json
from tests.support.processes import PATIENCE_S

pytestmark = pytest.mark.servers

LASTING = ("kafka", "collector", "worker", "alerts", "metrics", "prometheus", "alertmanager")


@pytest.fixture(scope="module")
def prometheus(stack):
    stack["prometheus"].wait_for("service_healthy")
    return stack["prometheus"].url()


@pytest.fixture(scope="module")
def dashboards(stack):
    stack["dashboards"].wait_for("service_completed_successfully")
    files = stack.volume("dashboards").glob("*.json")
    return {f.stem.removeprefix("railwatch-"): json.loads(f.read_text("utf-8")) for f in files}


def targets_of(dashboard):
    return [(panel, each) for panel in panels_of(dashboard) for each in panel.get("targets", ())]


def values(prometheus, query):
    return [float(series["value"][1]) for series in ask(prometheus, "query", query=query)["result"]]


def not_yet(items, is_met):
    """Return the items that never meet the condition, however long they are given."""
    deadline = time.monotonic() + PATIENCE_S
    while (items := [item for item in items if not is_met(item)]) and time.monotonic() < deadline:
        time.sleep(1)
    return items


def test_every_service_passes_its_health_check_and_is_scraped(stack, prometheus):
    assert set(stack.containers) == set(SERVICES) - {"grafana"}
    for container in (replica for name in LASTING for replica in stack.containers[name]):
        container.wait_for("service_healthy")
    wait_until(lambda: values(prometheus, "up") == [1] * 6, "all six targets to be up")


def test_two_workers_share_the_line(prometheus, line):
    def share():
        channels = values(prometheus, "railwatch_worker_channels > 0")
        return len(channels) == 2 and sum(channels) == len(list(line.channels()))

    wait_until(share, "both workers to have channels")


def test_alerts_reach_alertmanager_and_the_dashboards_annotations(stack, grafana, dashboards, line):
    def faults():
        alerts = get_json(f"{stack['alertmanager'].url()}/api/v2/alerts")
        return [a["labels"] for a in alerts if a["labels"]["alertname"] == "TrackFault"]

    def marked(tags):
        return any(tags <= set(mark["tags"]) for mark in list(grafana.annotations.values()))

    section = wait_until(faults, "a fault in Alertmanager")[0]["section"]
    for name in ("network", "line", "section"):
        (annotations,) = dashboards[name]["annotations"]["list"]
        tags = {fill_in(t, line=line.line, section=section) for t in annotations["target"]["tags"]}
        assert not_yet([tags], marked) == []


@pytest.mark.parametrize("name", ["network", "line", "section", "maintenance", "platform"])
def test_every_query_has_data(prometheus, dashboards, line, name):
    sections = [section.id for section in line.sections] if name == "section" else [""]

    def has_data(item):
        return any(series_of(prometheus, item[1], line=line.line, section=s) for s in sections)

    # The demo's logger reads volts, so the same kind's plots of amperes stay empty.
    in_amperes = re.compile(r"railwatch_level_\(\w+_a\)")
    targets = [(p, t) for p, t in targets_of(dashboards[name]) if not in_amperes.search(t["expr"])]
    assert len(targets) >= 10
    assert [(p["title"], target["expr"]) for p, target in not_yet(targets, has_data)] == []


def test_every_metric_in_a_query_or_a_rule_exists(prometheus, dashboards):
    """One side of an `or` could be misspelt, and its panel would still have data."""
    texts = [target["expr"] for board in dashboards.values() for _, target in targets_of(board)]
    texts.append((ROOT / "deploy" / "prometheus" / "rules.yml").read_text())
    names = re.findall(r'(?<!")\b(?:railwatch|alertmanager)[_:]\w+', " ".join(texts))
    # A simulated line has no source that could be down. test_mixed_station.py finds this one.
    names = set(names) - {"railwatch_source_up"}
    assert not_yet(names, lambda name: name in ask(prometheus, "label/__name__/values")) == []


def test_legends_and_columns_name_labels_that_are_there(prometheus, dashboards, line):
    # A table with nothing to list has only a row that says so, without the other columns.
    variables = {"line": line.line, "section": line.simulation.faults[0].section}
    notes = {text.english for text in vars(words).values() if isinstance(text, Text)}
    tables = 0
    for panel in (panel for board in dashboards.values() for panel in panels_of(board)):
        found = [(t, series_of(prometheus, t, **variables)) for t in panel.get("targets", ())]
        for target, series in found:
            legend = set(re.findall(r"\{\{(\w+)\}\}", target.get("legendFormat", "")))
            assert all(legend <= set(labels) for labels in series), panel["title"]
        rows = [[row for row in series if notes.isdisjoint(row.values())] for _, series in found]
        if panel["type"] == "table" and all(rows):
            tables += 1
            _, sorting, layout = (step["options"] for step in panel["transformations"])
            wanted = {*layout["includeByName"], sorting["sort"][0]["field"]}
            present = {name for _, series in found for labels in series for name in labels}
            assert {name for name in wanted if not name.startswith("Value")} <= present
    assert tables >= 5


def test_sections_stand_in_order_along_the_line(prometheus, dashboards, line):
    sections = sorted(line.sections, key=lambda section: (section.track, section.start_km))
    expected = [section.id for section in sections]
    assert expected != sorted(expected)
    ordered = [(p, t) for p, t in targets_of(dashboards["line"]) if "order" in t["expr"]]
    assert len(ordered) >= 10
    for panel, target in ordered:
        series = series_of(prometheus, target, line=line.line)
        if panel["type"] == "table":
            series.sort(key=lambda labels: labels["order"])
        found = [labels["section"] for labels in series]
        # Only the plot leaves out a section whose health is not known.
        shown = found if panel["type"] == "timeseries" else expected
        assert found == [name for name in expected if name in shown], panel["title"]


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_section_s_name_is_only_text(prometheus, dashboards, line, name):
    lines, sections = dashboards["section"]["templating"]["list"]
    assert choices_of(prometheus, lines) == [line.line]
    assert name in choices_of(prometheus, sections, line=line.line)
    series = [
        labels
        for _, target in targets_of(dashboards["section"])
        for labels in series_of(prometheus, target, line=line.line, section=name)
    ]
    (section,) = (section for section in line.sections if section.id == name)
    assert {labels["section"] for labels in series if "section" in labels} == {name}
    channels = {labels["channel"] for labels in series if "channel" in labels}
    assert channels == {channel.id for channel in section.channels}


def test_the_rules_run_and_have_no_complaint(prometheus, line):
    def is_quiet():
        (group,) = ask(prometheus, "rules")["groups"]
        return all(rule["health"] == "ok" and not rule.get("alerts") for rule in group["rules"])

    wait_until(is_quiet, "every rule to be evaluated, with none pending or firing")
    assert ask(prometheus, "alertmanagers")["activeAlertmanagers"]
    assert values(prometheus, f'up{{job="railwatch-collector", line="{line.line}"}}') == [1]


def test_services_stop_cleanly_and_write_only_to_their_volumes(stack):
    """Last, because it ends the stack."""
    ours = [c for name in LASTING if "build" in SERVICES[name] for c in stack.containers[name]]
    for container in ours:
        container.process.terminate()
    for container in ours:
        container.wait_for("service_completed_successfully")
        assert list((container.folder / "root").iterdir()) == []
        assert "Traceback" not in container.log()
        for secret in ("RAILWATCH_TOKEN", "GRAFANA_PASSWORD"):
            assert stack.variables[secret] not in container.log()
