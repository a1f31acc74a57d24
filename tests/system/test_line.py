"""A jointless line in real weather, with real mains and another author's cab code on it.

Through a collector, Kafka, two workers and the alerts service, each cause is one notification.
"""

import csv
import time

import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import resample_poly

from railwatch.config import load_line
from tests.line.railway import RATE_HZ, Railway
from tests.line.weather import WEATHER_FILE, wet_hours, wetten
from tests.support.environment import outside_data
from tests.support.monitoring import Alertmanager, get_json
from tests.support.processes import Service
from tests.support.receivers import Hooks
from tests.support.streams import has_ended
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(1200)]

DURATION_S = 250
# Twelve whole cycles of the recorded code.
CODE_S = 19.2
PLANTED = ["false_occupancy", "lost_shunt", "supply", "weather"]
# So that what is over still stands, and is paged, when the played past has been caught up with.
STANDING = "--clear-after-s=3600"


def write_recordings(folder):
    railway = Railway(seed=3, sections=6, length_m=400, end_ohm=0.5, level_v=0.8)
    railway.scale(range(6), 0.4, 20, 28)
    railway.run(30, 110, 15, stops=[(775, 20)], rusty={3: 1.3})
    with outside_data(WEATHER_FILE).open() as file:
        hours = list(csv.DictReader(file))
    # A shower of 4.5 mm, played an hour to the minute.
    wetten(railway, hours, wet_hours(hours, 10)[-1] - 1, hour_s=60)
    railway.scale([1, 2], 0, 228)

    mains, mains_hz = soundfile.read(outside_data("mains/001_ref.wav"))
    code, code_hz = soundfile.read(outside_data("alsn/alsn_50_G.wav"))
    code = np.resize(code[: round(CODE_S * code_hz)], DURATION_S * code_hz)
    code = resample_poly(code / abs(code).max(), RATE_HZ, code_hz)
    mains = resample_poly(mains[: DURATION_S * mains_hz] / mains.std(), RATE_HZ, mains_hz)
    railway.hum = lambda _: 0.03 * mains + 0.03 * code
    inputs = [*railway.waveforms(DURATION_S), 5 * code + 0.1 * mains]
    soundfile.write(folder / "room.wav", np.column_stack(inputs), RATE_HZ, "FLOAT")

    fields = railway.line(settings=False).model_dump(mode="json", exclude_defaults=True)
    for number, section in enumerate(fields["sections"], 1):
        section["channels"] = [{"id": "rx", "kind": "trc", "inputs": number}]
    fields["sections"][0]["channels"].append({"id": "code", "kind": "alsn", "inputs": 7})
    (folder / "line.yaml").write_text(yaml.safe_dump(fields | {"silent_after_s": 3600}))
    return folder / "line.yaml", [f"--file={folder / 'room.wav'}", "--pace=fast"]


def work_at(service):
    items = get_json(f"{service.url}/api/work")
    return sorted((i["type"], i["severity"], sorted(i["sections"])) for i in items)


def test_each_cause_is_one_notification_and_run_agrees(broker, tmp_path):
    config, source = write_recordings(tmp_path)
    with Plant(tmp_path, broker, config, load_line(config)) as plant, Hooks() as hooks:
        routing = {
            "route": {"receiver": "crew", "group_by": ["..."], "group_wait": "0s"},
            "receivers": [{"name": "crew", "webhook_configs": [{"url": f"{hooks.url}/crew"}]}],
        }
        manager = plant.enter_context(Alertmanager(tmp_path / "alertmanager", routing))
        plant.create_topics(4)
        workers = [plant.start("worker") for _ in range(2)]
        plant.alerts = plant.start("alerts", f"--alertmanager={manager.url}", STANDING)
        options = f"--config={config}", f"--data-dir={tmp_path / 'run'}", "--keep-serving"
        alone = plant.enter_context(Service(tmp_path, "run", *options, *source))
        for worker in workers:
            worker.wait_for(lambda w=worker: w.series("railwatch_worker_lag_batches"), "a share")

        start = f"--start={time.time() - DURATION_S:.0f}"
        plant.start("collector", *source, start).finish()
        workers[0].wait_for(lambda: has_ended(broker, plant.line), "the last results")
        plant.wait_for_alerts_to_read_all()
        alone.wait_for(lambda: alone.readiness() == "the source has ended", "the end")

        work = work_at(alone)
        assert [item[0] for item in work] == PLANTED
        assert (work[0][2], work[1][2]) == (["S1", "S2"], ["S3"])
        plant.alerts.wait_for(lambda: work_at(plant.alerts) == work, "the same work")
        plant.alerts.wait_for(lambda: len(hooks.received("/crew")) >= len(work), "the messages")
        assert sorted(alert["labels"]["type"] for alert in manager.alerts()) == PLANTED
        told = [alert for message in hooks.received("/crew") for alert in message["alerts"]]
        assert sorted(alert["labels"]["type"] for alert in told) == PLANTED
        assert all(worker.metric("railwatch_worker_results_total") for worker in workers)
