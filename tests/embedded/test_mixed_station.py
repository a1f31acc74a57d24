import subprocess
import time

import numpy as np
import pytest

from tests.support.batches import write_line
from tests.support.mixed_station import CONFIG, LINE, Sources, assert_each_fault_and_no_other
from tests.support.monitoring import get_json
from tests.support.processes import Service

pytestmark = pytest.mark.servers


def test_the_mixed_station_runs_from_all_its_sources_in_one_process(tmp_path):
    with Sources(tmp_path) as sources:
        options = [f"--config={CONFIG}", f"--data-dir={tmp_path / 'data'}"]
        options += sources.relay_room + sources.office
        with Service(
            tmp_path, "run", *options, environment=sources.environment, stdin=subprocess.PIPE
        ) as station:
            sources.play_card(station)
            assert_each_fault_and_no_other(station)
            assert station.metric("railwatch_source_up") == 4
            assert station.metric("railwatch_source_dropped_total") == 0
            station.stop()
    assert (len(LINE.sections), len(list((tmp_path / "drops" / "taken").iterdir()))) == (40, 4)
    assert sources.environment["RAILWATCH_MQTT_PASSWORD"] not in station.log()


def test_weeks_of_readings_feed_the_forecast_as_soon_as_they_are_played(tmp_path):
    channel = {"id": "rx", "kind": "level", "settings": {"min_level_a": 0.135}}
    config, _ = write_line(tmp_path, {"sound": [channel], "failing": [channel]})
    rng, now_s, rows = np.random.default_rng(1), time.time() - 60, ["time,section,level_a"]
    for days in np.arange(-35, 0.1, 0.25):
        for name, level_a in ("sound", 0.25), ("failing", 0.17 * np.exp(-days / 100)):
            rows.append(f"{now_s + days * 86400:.0f},{name},{level_a * rng.normal(1, 0.005):.4f}")
    (tmp_path / "log.csv").write_text("\n".join(rows))
    options = f"--config={config}", f"--data-dir={tmp_path / 'data'}", "--keep-serving"
    with Service(tmp_path, "run", *options, f"--readings={tmp_path / 'log.csv'}") as station:
        station.wait_for(lambda: "ended" in station.readiness(), "the readings")
        alerts = station.wait_for(lambda: get_json(f"{station.url}/api/alerts"), "the forecast")
        assert [(alert["section"], alert["type"]) for alert in alerts] == [("failing", "decline")]
        days = station.metric("railwatch_forecast_days_to_limit", section="failing")
        assert days == pytest.approx(100 * np.log(0.17 / 0.135), rel=0.25)
