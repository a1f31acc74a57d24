import re
import subprocess

import pytest
import yaml

from tests.support.environment import ROOT, require_program

PROMETHEUS = ROOT / "deploy" / "prometheus"
CASES = ROOT / "tests" / "deploy" / "rules_test.yml"
(GROUP,) = yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for rule in GROUP["rules"] if "alert" in rule}
RUNBOOK = dict(
    part.split("\n", 1)
    for part in (ROOT / "docs" / "operate" / "runbook.md").read_text().split("\n## ")[1:]
)


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "config", "--lint-fatal", PROMETHEUS / "prometheus.yml"],
        ["test", "rules", CASES],
    ],
    ids=["check", "test"],
)
def test_promtool(arguments):
    run = subprocess.run([require_program("promtool"), *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_every_alert_is_tested_silent_and_then_firing():
    firing = {name: [] for name in ALERTS}
    for case in yaml.safe_load(CASES.read_text())["tests"]:
        for check in case["alert_rule_test"]:
            firing[check["alertname"]].append("exp_alerts" in check)
    assert [name for name, steps in firing.items() if not any(steps) or steps[0]] == []


def test_the_runbook_has_these_alerts_and_no_others():
    assert list(RUNBOOK) == list(ALERTS)


@pytest.mark.parametrize("name", ALERTS)
def test_an_alert_links_to_its_action(name):
    assert ALERTS[name]["annotations"]["runbook_url"].endswith(f"}}}}#{name.lower()}")
    assert re.search(r"\*\*Action:\*\*\s+1\. \w", RUNBOOK[name])
