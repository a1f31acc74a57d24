import asyncio
import logging
from datetime import UTC, datetime

import pytest

from railwatch_services.alerts import run_desk
from railwatch_services.alerts.annotator import Annotator
from railwatch_services.alerts.records import Window
from railwatch_services.grafana.client import GrafanaClient, GrafanaError
from tests.support.desk import AWKWARD, DAY_S, HOUR_S, line_of
from tests.support.environment import free_port
from tests.support.grafana import MockGrafana
from tests.support.monitoring import Alertmanager


@pytest.fixture
def alertmanager(tmp_path):
    with Alertmanager(tmp_path / "alertmanager") as server:
        yield server


@pytest.fixture
def grafana():
    with MockGrafana() as server:
        yield server


def firing(bench, alertmanager):
    assert bench.post_to(alertmanager.url)
    return sorted((a["labels"]["section"], a["labels"]["severity"]) for a in alertmanager.alerts())


def annotate(bench, grafana):
    return asyncio.run(Annotator(bench.desk, GrafanaClient(grafana.url, grafana.token)).send())


@pytest.mark.servers
def test_a_lasting_fault_stays_one_firing_alert(bench, alertmanager):
    bench.begin("1P")
    for measured in (0.9, 0.8, 0.7):
        bench.begin("1P", measured=measured)
        bench.play(2)
        assert firing(bench, alertmanager) == [("1P", "warning")]
        bench.skip(2 * DAY_S)
    (alert,) = alertmanager.alerts()
    assert alert["annotations"]["reading"] == "Measured 0.7 Ω·km, limit 1 Ω·km"
    assert (datetime.fromisoformat(alert["endsAt"]) - datetime.now(UTC)).seconds > 23 * HOUR_S

    bench.begin("1P", severity="critical")
    bench.play(1)
    bench.crash()
    assert firing(bench, alertmanager) == [("1P", "critical")]
    now_s = bench.now_s
    bench.desk.plan_window(Window(0, "main", "1P", now_s, now_s + 5, "east", "Drains"))
    bench.play(1)
    assert firing(bench, alertmanager) == []
    bench.play(5)
    assert firing(bench, alertmanager) == [("1P", "critical")]
    bench.end("1P")
    bench.play(65)
    bench.crash()
    assert firing(bench, alertmanager) == []


@pytest.mark.servers
def test_alertmanager_catches_up_after_an_outage(bench, alertmanager):
    bench.begin("1P")
    bench.begin("3P")
    bench.play(2)
    assert len(firing(bench, alertmanager)) == 2
    alertmanager.stop()
    bench.end("1P")
    bench.begin("5P")
    bench.play(65)
    assert not bench.post_to(alertmanager.url)
    assert bench.desk.metrics.failures["alertmanager"] == 1
    alertmanager.start()
    assert firing(bench, alertmanager) == [("3P", "warning"), ("5P", "warning")]


def test_an_episode_is_one_annotation_through_an_outage_and_a_crash(make_bench, grafana):
    bench = make_bench(line_of([AWKWARD]), grafana_url=grafana.url)
    began_s = bench.now_s
    bench.begin(AWKWARD)
    bench.play(10)
    assert annotate(bench, grafana)
    assert len(grafana.annotations) == 1

    grafana.down = True
    bench.end(AWKWARD)
    bench.play(65)
    assert not annotate(bench, grafana)
    bench.crash()
    grafana.down = False
    assert annotate(bench, grafana)
    (annotation,) = grafana.annotations.values()
    assert (annotation["time"], annotation["timeEnd"]) == (began_s * 1000, (began_s + 10) * 1000)
    assert {"railwatch", "line:main", f"section:{AWKWARD}"} < set(annotation["tags"])
    assert "&lt;b&gt;1П &amp; Co" in annotation["text"]
    assert bench.desk.log.count_queued_annotations() == 0


def test_grafana_takes_a_login_and_repeated_pushes(grafana):
    client = GrafanaClient(grafana.url.replace("//", f"//admin:{grafana.token}@"), None)
    for title in ("Old", "New"):
        client.ensure_folder("railwatch", "Railwatch")
        assert client.put_dashboard({"uid": "line", "title": title}, "railwatch") == "/d/line"
    assert grafana.dashboards["line"]["title"] == "New"
    with pytest.raises(GrafanaError, match="401"):
        GrafanaClient(grafana.url, "wrong").ensure_folder("railwatch", "Railwatch")


def test_failing_servers_stop_nothing_and_leak_no_secret(make_bench, grafana, caplog):
    caplog.set_level(logging.DEBUG, "railwatch_services")
    absent, wrong = f"127.0.0.1:{free_port()}", grafana.url.removeprefix("http://")
    bench = make_bench(
        alertmanager_urls=tuple(f"http://user:5ecret@{host}" for host in (absent, wrong)),
        grafana_url=f"http://user:5ecret@{wrong}",
        grafana_token="expired-5ecret",
    )
    bench.blip("1P")

    async def run_until_all_failed():
        stopping = asyncio.Event()
        running = asyncio.create_task(run_desk(bench.desk, stopping))
        while caplog.text.count("trying again") < 3:
            assert not running.done()
            await asyncio.sleep(0.02)
        stopping.set()
        await running

    asyncio.run(run_until_all_failed())
    assert f"cannot post to Alertmanager at http://{absent}" in caplog.text
    assert "it answered 401" in caplog.text
    assert "5ecret" not in caplog.text + repr(bench.options)
