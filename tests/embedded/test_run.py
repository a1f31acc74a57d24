import json
import subprocess

import numpy as np
import pytest
import soundfile

from railwatch.analysis.messages import Batch
from railwatch.errors import InputError
from railwatch_services.embedded.channels import LineChannels
from tests.support.monitoring import Alertmanager, get_json
from tests.support.processes import Service, run_railwatch
from tests.support.results import row_of_sections

RATE_HZ = 4000
LINE = """\
version: 1
line: station
crews: [{id: crew}]
sections:
  - {id: A, start_km: 0, end_km: 1, crew: crew, channels: [{id: rx, kind: trc, scale: 2}]}
  - {id: B, start_km: 1, end_km: 2, crew: crew,
     channels: [{id: rx, kind: trc, scale: 2, inputs: 2}]}
"""


def receivers(seconds):
    """Return frames in which A reads 0.8 V and B 0.32 V, once scaled."""
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    keyed = np.sin(2 * np.pi * 420 * time_s) * (time_s * 12 % 1 < 0.5)
    return np.outer(keyed, [0.8, 0.32])


@pytest.fixture
def options(tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)
    return "--config", tmp_path / "line.yaml", "--data-dir", tmp_path / "data"


@pytest.mark.servers
def test_piped_samples_become_an_alert_and_metrics_and_the_alert_outlives_a_restart(
    tmp_path, options
):
    piped = "--stdin", "--rate", RATE_HZ, "--channels", 2, "--pace", "fast"
    with Service(tmp_path, "run", *options, *piped, stdin=subprocess.PIPE) as station:
        station.wait_for(lambda: "no samples" in station.readiness(), "the server")
        assert station.metric("railwatch_channel_silent") == 2
        station.process.stdin.write((receivers(30) * 32767).astype("<i2").tobytes())
        station.process.stdin.flush()
        alerts = station.wait_for(lambda: get_json(f"{station.url}/api/alerts"), "an alert")
        assert [(alert["section"], alert["type"]) for alert in alerts] == [("B", "level_low")]
        assert station.metric("railwatch_trc_level_v", section="A") == pytest.approx(0.8, rel=0.03)
        assert station.readiness() == "ready"
        station.stop()
    with Service(tmp_path, "run", *options, *piped, stdin=subprocess.PIPE) as station:
        station.wait_for(station.readiness, "the server")
        assert [alert["id"] for alert in get_json(f"{station.url}/api/alerts")] == [alerts[0]["id"]]
        station.process.stdin.close()
        station.finish()


@pytest.mark.servers
def test_a_replay_ends_by_itself_once_alertmanager_has_its_alert(tmp_path, options):
    soundfile.write(tmp_path / "station.wav", receivers(14), RATE_HZ)
    with Alertmanager(tmp_path / "alertmanager") as alertmanager:
        source = "--file", tmp_path / "station.wav", "--alertmanager", alertmanager.url
        ended = run_railwatch("run", *options, *source, "--port", 0)
        assert ended.returncode == 0, ended.stderr
        assert [alert["labels"]["section"] for alert in alertmanager.alerts()] == ["B"]


def test_a_source_that_cannot_be_read_is_refused_at_once(options):
    refused = run_railwatch("run", *options, "--port", 0)
    assert refused.returncode == 2
    assert "--simulate, --file or --stdin" in refused.stderr


def test_channels_go_on_from_their_file_as_if_never_stopped(tmp_path):
    samples = (2 * receivers(10).T[:1]).astype(np.float32)
    batches = [
        Batch("l", "A", "rx", "a", at, 1e9 + at / RATE_HZ, RATE_HZ, samples[:, at : at + RATE_HZ])
        for at in range(0, samples.shape[1], RATE_HZ)
    ]
    unbroken, restarted = (
        LineChannels(row_of_sections("A", "B")),
        LineChannels(row_of_sections("A")),
    )
    for batch in batches[:-3]:
        unbroken.process(batch)
    unbroken.save(tmp_path / "l.state")
    restarted.load(tmp_path / "l.state")
    expected = [result for batch in batches[-3:] for result in unbroken.process(batch)]
    assert any(result.measurements for result in expected)
    assert [result for batch in batches[-3:] for result in restarted.process(batch)] == expected
    (tmp_path / "l.state").write_text(json.dumps("damaged"))
    with pytest.raises(InputError, match="move it away"):
        restarted.load(tmp_path / "l.state")
