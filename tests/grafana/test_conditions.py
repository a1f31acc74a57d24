"""What the dashboards say of sections in states that the demo line does not reach."""

import subprocess

import pytest
import yaml

from railwatch_services.grafana import conditions
from railwatch_services.grafana.conditions import HEALTH, OCCUPANCY, STATE
from railwatch_services.grafana.dashboards import build_dashboards, panels_of
from tests.grafana.queries import fill_in
from tests.support.environment import require_program

SERIES = {
    'work_overdue{line="a"}': 0,
    'channel_silent{line="a", section="sound", channel="a"}': 0,
    'channel_silent{line="a", section="sound", channel="b"}': 0,
    'health{line="a", section="sound", channel="a"}': 1,
    'health{line="a", section="sound", channel="b"}': 0.875,
    'occupied{line="a", section="sound", channel="a"}': 1,
    'finding_severity{line="a", section="sound", type="occupied"}': 0,
    'channel_silent{line="a", section="half silent", channel="a"}': 0,
    'channel_silent{line="a", section="half silent", channel="b"}': 1,
    'health{line="a", section="half silent", channel="a"}': 1,
    'occupied{line="a", section="half silent", channel="a"}': 0,
    'alerts_open{line="a", section="half silent", severity="warning", service="monitoring"}': 1,
    'channel_silent{line="a", section="broken, then silent"}': 1,
    'alerts_open{line="a", section="broken, then silent", severity="critical"}': 1,
    'alerts_open{line="a", section="broken, then silent", severity="warning"}': 2,
    'channel_silent{line="a", section="shares a cause"}': 0,
    'alert_covers{line="a", section="shares a cause", severity="critical", alert="7"}': 1,
    'channel_silent{line="a", section="never clear"}': 0,
    'occupied{line="a", section="never clear"}': 1,
    'channel_silent{line="b", section="low, no desk"}': 0,
    'finding_severity{line="b", section="low, no desk", type="level_low"}': 1,
    'channel_silent{line="b", section="well, no desk"}': 0,
    'health{line="b", section="well, no desk"}': 1,
}
SHOWN = {
    ("a", "sound"): ("No fault", 0.875, "Train"),
    ("a", "half silent"): ("Silent", "Unknown", "Clear"),
    ("a", "broken, then silent"): ("Critical", "Unknown", "Unknown"),
    ("a", "shares a cause"): ("Critical", "Unknown", "Unknown"),
    ("a", "never clear"): ("Not judged", "Unknown", "Train"),
    ("b", "low, no desk"): ("Warning", "Unknown", "Unknown"),
    ("b", "well, no desk"): ("Not judged", 1, "Unknown"),
}
PANELS = [panel for board in build_dashboards() for panel in panels_of(board)]
LINES = {f'section_start_km{{line="{line}", section="1P"}}': 0 for line in "ab"}
DOWN = "Unknown: the alerts service is down"


def check(folder, series, expected):
    """Have Prometheus's own engine compare each query's answer with its labels and values."""
    case = {
        "interval": "1m",
        "input_series": [{"series": f"railwatch_{s}", "values": str(v)} for s, v in series.items()],
        "promql_expr_test": [
            {
                "expr": query,
                "eval_time": "0m",
                "exp_samples": [{"labels": k, "value": v} for k, v in samples.items()],
            }
            for query, samples in expected.items()
        ],
    }
    (folder / "case.yml").write_text(yaml.safe_dump({"tests": [case]}))
    command = [require_program("promtool"), "test", "rules", folder / "case.yml"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def queries(*titles):
    found = [panel["targets"][0]["expr"] for panel in PANELS if panel["title"] in titles]
    assert len(found) >= len(titles)
    return [fill_in(query, line="a", section="1P") for query in found]


def test_silence_is_never_shown_sound(tmp_path):
    styles = {conditions.state: STATE, conditions.health: HEALTH, conditions.occupancy: OCCUPANCY}
    expected = {}
    for column, (query, style) in enumerate(styles.items()):
        values = {word.english: value for value, (word, _) in style.states.items()}
        expected[query("")] = {
            f'{{line="{line}", section="{section}"}}': values.get(row[column], row[column])
            for (line, section), row in SHOWN.items()
        }
    check(tmp_path, SERIES, expected)


def test_an_empty_reply_is_never_good_news():
    texts = {panel.get("fieldConfig", {}).get("defaults", {}).get("noValue") for panel in PANELS}
    assert texts == {None, "No data"}


@pytest.mark.parametrize(
    ("titles", "label", "nothing"),
    [
        (("Standing alerts",), "type", "No alerts"),
        (("Work", "Work list"), "type", "No work"),
        (("Explained by a shared cause",), "type", "No findings"),
        (("Heading for a limit",), "channel", "No forecast"),
    ],
)
def test_a_list_is_called_empty_only_while_its_service_is_up(tmp_path, titles, label, nothing):
    line = {'section_start_km{line="a", section="1P"}': 0}
    for series, note in ((line | {'work_overdue{line="a"}': 0}, nothing), (line, DOWN)):
        row = {f'{{line="a", {label}="{note}"}}': -1}
        check(tmp_path, series, dict.fromkeys(queries(*titles), row))


def test_one_service_of_two_being_down_is_no_zero(tmp_path):
    counts = queries("Critical alerts", "Warnings")
    up = {'work_overdue{line="a"}': 0, 'work_overdue{line="b"}': 0}
    check(tmp_path, LINES | up, {query: {"{}": 0} for query in counts})
    check(tmp_path, LINES | {'work_overdue{line="a"}': 0}, {query: {} for query in counts})


def test_a_shared_cause_is_one_row_on_the_line_and_on_each_section(tmp_path):
    labels = 'line="a", alert="7", type="supply", severity="critical"'
    covers = {f'alert_covers{{{labels}, section="{name}"}}': 1 for name in ("1P", "3P", "5P")}
    _, *of_line_and_section = queries("Standing alerts")
    expected = {query: {f"{{{labels}}}": 3} for query in of_line_and_section}
    check(tmp_path, LINES | covers | {'work_overdue{line="a"}': 0}, expected)
