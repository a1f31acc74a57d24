import json

import pytest

from railwatch.config import load_line
from railwatch.kinds import all_kinds
from railwatch.simulation import DEMO_LINE
from tests.support.monitoring import get_json, get_text
from tests.support.processes import Service, run_railwatch

SIMULATION = load_line(DEMO_LINE).simulation
PLANTED = {(fault.section, fault.type) for fault in SIMULATION.faults} | {
    (decline.section, "decline") for decline in SIMULATION.declines
}
PLANTED |= {("", cause.type) for cause in SIMULATION.causes}


def test_the_demo_finds_what_was_planted_and_nothing_else():
    trial = json.loads(run_railwatch("demo", "--json").stdout)
    assert {
        (each["section"], each["type"]) for each in trial["outcomes"] if each["found"]
    } == PLANTED
    assert trial["train_passages"] >= 10
    (supply,) = [each for each in trial["outcomes"] if each["type"] == "supply"]
    assert supply["sections"] == ["T5", "T6", "T7", "T8"]


def test_the_demo_has_every_trackside_kind():
    shown = {channel.kind for _, channel in load_line(DEMO_LINE).channels()}
    assert shown == {kind.name for kind in all_kinds() if kind.trackside}


@pytest.mark.servers
def test_the_served_demo_has_its_page_metrics_and_alerts(tmp_path):
    def alerts():
        # The supply's dip may have cleared, and then stays on the work list.
        return {(each["section"], each["type"]) for each in get_json(f"{demo.url}/api/work")}

    with Service(tmp_path, "demo", "--serve") as demo:
        demo.wait_ready().wait_for(lambda: alerts() >= PLANTED, "the planted faults")
        assert alerts() == PLANTED
        assert "Demo line" in get_text(demo.url)
        assert demo.metric("railwatch_health", section="T1", channel="receiver") > 0.8
        assert demo.metric("railwatch_forecast_days_to_limit") == pytest.approx(45, rel=0.25)
        demo.stop()
