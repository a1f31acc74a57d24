"""What the dashboards say of sections in states that the demo line does not reach."""

import subprocess

import pytest
import yaml

from railwatch_services.grafana import conditions
from railwatch_services.grafana.conditions import HEALTH, OCCUPANCY, STATE
from tests.support.environment import require_program

SERIES = {
    'channel_silent{section="sound", channel="a"}': 0,
    'channel_silent{section="sound", channel="b"}': 0,
    'health{section="sound", channel="a"}': 1,
    'health{section="sound", channel="b"}': 0.875,
    'occupied{section="sound", channel="a"}': 1,
    'finding_severity{section="sound", type="occupied"}': 0,
    'channel_silent{section="half silent", channel="a"}': 0,
    'channel_silent{section="half silent", channel="b"}': 1,
    'health{section="half silent", channel="a"}': 1,
    'occupied{section="half silent", channel="a"}': 0,
    'alerts_open{section="half silent", severity="warning", service="monitoring"}': 1,
    'channel_silent{section="broken, then silent"}': 1,
    'alerts_open{section="broken, then silent", severity="critical", service="track"}': 1,
    'alerts_open{section="broken, then silent", severity="warning", service="track"}': 2,
    'channel_silent{section="no alerts service"}': 0,
    'finding_severity{section="no alerts service", type="level_low"}': 1,
}
SECTIONS = ["sound", "half silent", "broken, then silent", "no alerts service"]


@pytest.mark.parametrize(
    ("query", "style", "shown"),
    [
        (conditions.state, STATE, ["No fault", "Silent", "Critical", "Warning"]),
        (conditions.health, HEALTH, [0.875, "Unknown", "Unknown", "Unknown"]),
        (conditions.occupancy, OCCUPANCY, ["Train", "Clear", "Unknown", "Unknown"]),
    ],
)
def test_silence_is_never_shown_sound(tmp_path, query, style, shown):
    values = {word: value for value, (word, _) in style.states.items()}
    expected = [
        {"labels": f'{{section="{section}"}}', "value": values.get(word, word)}
        for section, word in zip(SECTIONS, shown, strict=True)
    ]
    case = {
        "interval": "1m",
        "input_series": [{"series": f"railwatch_{s}", "values": str(v)} for s, v in SERIES.items()],
        "promql_expr_test": [{"expr": query(""), "eval_time": "0m", "exp_samples": expected}],
    }
    (tmp_path / "case.yml").write_text(yaml.safe_dump({"tests": [case]}))
    command = [require_program("promtool"), "test", "rules", tmp_path / "case.yml"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
