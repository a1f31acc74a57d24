import csv
import io
import re
from datetime import datetime

import pytest

from railwatch.config import LineConfig
from railwatch_services.page import actions
from railwatch_services.page.requests import ID
from railwatch_services.page.views.plots import SIZE, plot_envelope
from tests.page.clients import call, get
from tests.support.desk import AWKWARD, TOKEN, ServedBench, line_of

WINDOW = {"by": "east", "reason": "New bonds", "section": "5P", "hours": 2}


def section(served, name):
    (state,) = get(served, f"/api/sections?section={name}")
    return state["status"], state["health"], state["occupied"]


def test_alerts_are_a_list_with_section_and_type(served):
    listed = [(alert["section"], alert["type"]) for alert in get(served, "/api/alerts")]
    assert listed == [("=3P", "break"), (AWKWARD, "ballast_low")]
    assert [alert["id"] for alert in get(served, "/api/alerts?crew=east")] == [1]
    assert [alert["id"] for alert in get(served, "/api/alerts?state=all&before=2")] == [1]
    assert get(served, "/api/alerts/1?lang=uk")["title"] == "Знижений опір баласту"
    assert len(get(served, "/api/alerts/1/evidence")["high"]) == 320


def test_the_work_list_opens_in_a_spreadsheet(served):
    content = call(served, "GET", "/api/work.csv").content
    assert content.startswith(b"\xef\xbb\xbf")
    first, second = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert (first["rank"], first["section"], first["service"]) == ("1", "'=3P", "track")
    assert (second["section"], second["measured"], second["limit"]) == (AWKWARD, "0.62", "1.0")
    assert datetime.fromisoformat(first["due"]) < datetime.fromisoformat(second["due"])
    assert all(second[column] for column in ("place", "likely_cause", "check_first", "link"))


def test_every_route_that_changes_state_needs_the_token(served):
    changing = [route for route in actions.routes if route.method != "GET"]
    assert len(changing) == 4
    for route in changing:
        path = route.path.replace(ID, "1")
        for token in (None, "wrong", TOKEN[:-1], "clé"):
            assert call(served, route.method, path, {"by": "east"}, token).status_code == 401
    assert {alert["state"] for alert in get(served, "/api/alerts")} == {"open"}


def test_a_repeated_save_is_applied_once_and_every_action_stays_on_record(served):
    def save(path, body, key):
        response = call(served, "POST", path, body, Idempotency_Key=key)
        assert response.ok, response.text
        return response.json()

    for _ in range(2):
        window = save("/api/windows", WINDOW, "a")
        save("/api/alerts/1/acknowledge", {"by": "Olha", "note": "On my way"}, "b")
        served.do(served.bench.skip, 1200)
    save("/api/alerts/1/acknowledge", {"by": "Ivan"}, "c")
    for _ in range(2):
        alert = save("/api/alerts/1/close", {"by": "Petro", "cause": "Bond"}, "d")
    assert [(done["action"], done["by"], done["note"]) for done in alert["actions"]] == [
        ("acknowledged", "Olha", "On my way"),
        ("acknowledged", "Ivan", ""),
        ("closed", "Petro", "Bond"),
    ]
    assert get(served, "/api/windows") == [window]
    assert call(served, "DELETE", "/api/windows/1", {"by": "Olha"}).ok
    assert get(served, "/api/windows") == []
    (ended,) = get(served, "/api/windows?state=all&section=5P")
    assert (ended["ended"]["by"], ended["planned_end_s"]) == ("Olha", window["end_s"])
    assert get(served, f"/api/windows?state=all&to={window['start_s'] - 1}") == []


def test_the_log_is_searched_by_time(served):
    began_s = get(served, "/api/alerts/1")["started_s"]
    assert len(get(served, f"/api/alerts?state=all&from={began_s + 1}")) == 2
    assert get(served, f"/api/alerts?state=all&to={began_s - 1}") == []
    assert get(served, "/api/alerts?state=all&to=2001-01-01") == []


def test_without_a_token_the_service_is_read_only(tmp_path):
    with ServedBench(tmp_path, token=None) as served:
        for token in (None, "None"):
            response = call(served, "POST", "/api/windows", WINDOW, token)
            assert response.status_code == 403
            assert "RAILWATCH_TOKEN" in response.json()["error"]
        assert "<dialog" not in call(served, "GET", "/").text


def test_bad_requests_are_refused_with_their_cause(served):
    for method, path, body, status, cause in [
        ("GET", "/api/alerts/99", None, 404, "no alert 99"),
        ("GET", "/api/alerts/99/evidence", None, 404, "no waveform"),
        ("GET", "/api/work?crew=eats", None, 404, "no crew 'eats'"),
        ("GET", "/api/work?line=other", None, 404, "expected one of main"),
        ("GET", "/api/nothing", None, 404, "nothing at this address"),
        ("GET", "/api/alerts?from=1", None, 400, "state=all"),
        ("GET", "/api/alerts?state=all&from=yesterday", None, 400, "expected a time"),
        ("GET", "/api/alerts?lang=fr", None, 400, "lang"),
        ("GET", "/api/alerts?state=all&limit=1000000", None, 400, "limit"),
        ("POST", "/api/alerts/1/close", {"by": "east"}, 400, "cause"),
        ("POST", "/api/alerts/1/close", {"by": "east", "cause": " \n"}, 400, "cause"),
        ("POST", "/api/alerts/1/close", {"by": "east", "cause": "x" * 501}, 400, "1 to 500"),
        ("POST", "/api/alerts/1/acknowledge", {"by": "\x1b[2J"}, 400, "printable"),
        ("POST", "/api/alerts/1/acknowledge", b'{"by": "\xcf\xe5"}', 400, "unusable"),
        ("POST", "/api/alerts/1/acknowledge", b"by=east", 400, "unusable"),
        ("POST", "/api/alerts/1/acknowledge", {"by": "x" * 70_000}, 413, "65536 bytes"),
        ("POST", "/api/windows", WINDOW | {"hours": 0}, 400, "ends after its start"),
        ("POST", "/api/windows", WINDOW | {"hours": 1e308}, 400, "7 days"),
        ("POST", "/api/windows", WINDOW | {"start": "soon"}, 400, "start"),
        ("POST", "/api/windows", WINDOW | {"start": "9999-01-01"}, 400, "within a year"),
        ("POST", "/api/windows", WINDOW | {"section": "9P"}, 400, "no section '9P'"),
        ("POST", "/api/windows", WINDOW | {"secton": "5P"}, 400, "secton"),
        ("DELETE", "/api/windows/5", None, 404, "no maintenance window 5"),
    ]:
        response = call(served, method, path, body)
        assert (response.status_code, cause in response.json()["error"]) == (status, True), path
    assert get(served, "/api/windows") == []
    assert get(served, "/api/alerts/1")["state"] == "open"


def test_a_section_is_sound_only_on_fresh_evidence(served):
    bench = served.bench
    assert section(served, "5P") == ("sound", 0.95, False)
    bench.values["5P"] = {"health": 0.4, "occupied": True}
    served.play(1)
    assert section(served, "5P") == ("marginal", 0.4, True)
    bench.begin("5P", "data_clipped")
    bench.silent.add("7P")
    served.play(31)
    assert section(served, "5P")[:2] == ("unknown", None)
    assert section(served, "7P") == ("silent", None, None)
    bench.silent.clear()
    bench.now_s += 600
    served.play(1)
    assert section(served, "7P") == ("unknown", None, None)


def test_a_burst_of_late_results_does_not_blank_the_diagram(served):
    served.do(served.bench.wait, 8)
    served.do(served.bench.play, 8, speed=100)
    assert section(served, "5P") == ("sound", 0.95, False)


def test_one_silent_channel_is_enough_and_so_is_one_never_heard(tmp_path):
    channels = [{"id": name, "kind": "probe"} for name in ("probe", "far end")]
    config = line_of().model_dump(include={"version", "line", "crews"})
    config["sections"] = [
        {"id": "1P", "start_km": 0, "end_km": 1, "crew": "east", "channels": channels}
    ]
    with ServedBench(tmp_path, LineConfig.model_validate(config)) as served:
        served.play(2)
        assert section(served, "1P") == ("silent", None, None)


def test_closing_an_alert_does_not_make_a_faulty_section_sound(served):
    assert call(served, "POST", "/api/alerts/2/close", {"by": "west", "cause": "Bond"}).ok
    served.play(1)
    assert section(served, "=3P")[:2] == ("critical", None)


@pytest.mark.parametrize("level", [0.0, 1e-9, 300.0])
def test_a_thinned_plot_keeps_a_spike_and_a_gap_and_marks_the_onset(level):
    low = [0.0] * 2400 + [None] * 400 + [0.0] * 400
    high = [*low[:1601], level, *low[1602:]]
    plot = plot_envelope(low, high, -4.0, 0.005, "A", 160)
    steps = [tuple(map(float, step)) for step in re.findall(r"V([^H]+)H([\d.]+)", plot.outline)]
    assert all(0 <= y <= SIZE for y, _ in steps)
    assert plot.outline.count("M") == 2
    assert not any(750 < x < 875 for _, x in steps)
    assert plot.onset == 0.25
    assert (0.25, 0.0) in plot.times
    if level:
        assert min(steps) == pytest.approx((54, 506), abs=1)
