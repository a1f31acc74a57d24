"""The annotator against the limits that Grafana sets."""

import asyncio

import pytest

from railwatch_services.alerts.annotator import Annotator
from railwatch_services.grafana.client import Annotation, GrafanaClient, GrafanaError
from tests.support.desk import Bench, line_of
from tests.support.grafana import MockGrafana

SECTIONS = [f"Кам'янка {number}СП" for number in range(30)]


@pytest.fixture
def grafana():
    with MockGrafana() as server:
        yield server


@pytest.fixture
def bench(tmp_path, grafana):
    bench = Bench(tmp_path, line_of(SECTIONS), grafana_url=grafana.url)
    grafana.clock = lambda: bench.now_s
    yield bench
    bench.close()


def login(grafana, password):
    return GrafanaClient(grafana.url.replace("//", f"//admin:{password}@"), None)


def test_the_mock_keeps_grafana_s_limits(grafana):
    client = login(grafana, grafana.token)
    with pytest.raises(GrafanaError, match="400"):
        client.put_annotation(Annotation("key", 0, None, "Text", SECTIONS))
    client.put_annotation(Annotation("key", 0, None, "Text", ["section:A:1"]))
    assert grafana.annotations[1]["tags"] == ["section:A", "key"]
    for password in ["wrong"] * 5 + [grafana.token]:
        with pytest.raises(GrafanaError, match="401"):
            login(grafana, password).ensure_folder("railwatch", "Railwatch")


def test_a_refused_login_never_blocks_the_admin_and_loses_nothing(bench, grafana):
    annotator = Annotator(bench.desk, login(grafana, "new"))
    bench.blip(SECTIONS[0])
    for _ in range(400):
        bench.now_s += 3
        assert not asyncio.run(annotator.send())
        assert sum(bench.now_s - at_s < 300 for at_s in grafana.refusals_s) <= 2
    grafana.token = "new"
    bench.now_s += 300
    assert asyncio.run(annotator.send())
    assert len(grafana.annotations) == 1


def test_an_alert_on_thirty_sections_marks_each_and_ends_everywhere(bench, grafana):
    annotator = Annotator(bench.desk, login(grafana, grafana.token))
    bench.silent.update(SECTIONS)
    bench.play(35)
    assert asyncio.run(annotator.send())
    marks = [grafana.marks("railwatch", "line:main", f"section:{name}") for name in SECTIONS]
    assert [len(found) for found in marks] == [1] * 30
    assert len(grafana.marks("railwatch", "severity:critical")) == 1

    for still_silent in (SECTIONS[:1], []):
        bench.silent.intersection_update(still_silent)
        bench.play(65, step_s=5)
    assert asyncio.run(annotator.send())
    assert len(grafana.annotations) > 1
    assert all(mark["timeEnd"] > mark["time"] for mark in grafana.annotations.values())
    assert bench.desk.metrics.failures["grafana"] == 0
