"""What the server draws. What needs the script is in test_browser.py."""

import asyncio
import csv
import html
import io
import re
import time
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from aiohttp import web
from click.testing import CliRunner

from railwatch.wording import LANGUAGES, Text, language_name
from railwatch_services.cli import cli
from railwatch_services.page import pacing
from railwatch_services.page.overview import SECTIONS_PER_PAGE
from railwatch_services.page.views.chart import zone_offsets
from railwatch_services.page.views.section import ROWS_PER_PAGE
from tests.page.clients import call, card, get, markup, words
from tests.page.lines import CROSSING_S, DEAD, SECTIONS, SHUNTED, hold, run_train, tonal_line
from tests.support.desk import DAY_S, ServedBench, line_of


@pytest.fixture
def tonal(tmp_path):
    with ServedBench(tmp_path, tonal_line()) as served:
        hold(served, 20)
        yield served


def test_a_shared_cause_is_one_item_with_its_sections_and_findings_beneath(tonal):
    for name in SECTIONS:
        tonal.bench.begin(name, "residual_high", "critical", measured=0.3, limit=0.23, unit="V")
    hold(tonal, 20, **dict.fromkeys(SECTIONS, DEAD))
    (item,) = get(tonal, "/api/work")
    assert (item["type"], len(item["explained"])) == ("supply", 4)
    page, finding = markup(tonal, "/"), item["explained"][0]["title"]
    listed = words(page, 'id="work"', "</section>")
    assert (listed.count(item["title"]), listed.count(finding)) == (1, 4)
    assert " ".join(SECTIONS) in listed
    assert words(page).startswith("main 1 Critical alerts")
    for name in SECTIONS:
        assert ("Critical" in card(page, name), "%" in card(page, name)) == (True, False)
        assert item["title"] in words(markup(tonal, f"/section?section={name}"), 'id="alerts"')
    assert "#i-train" not in page
    assert markup(tonal, f"/alerts/{item['id']}").count('class="own"') == 4

    (row,) = csv.DictReader(io.StringIO(call(tonal, "GET", "/api/work.csv").text))
    assert (row["sections"], row["explained"].count(finding)) == (", ".join(SECTIONS), 4)
    printed = CliRunner().invoke(cli, ["work", "--url", tonal.url], env={"COLUMNS": "200"}).output
    assert (printed.count(item["title"]), printed.count(finding)) == (1, 4)
    assert ", ".join(SECTIONS) in printed


def test_a_section_that_shows_nothing_clear_for_minutes_is_not_sound(tonal):
    hold(tonal, 30, **{"1P": SHUNTED})
    assert markup(tonal, "/").count('"#i-train"') == 1
    assert "Occupied Sound trc 95%" in card(markup(tonal, "/"), "1P")
    hold(tonal, 150, **{"1P": SHUNTED})
    page = markup(tonal, "/")
    assert "Occupied Not judged trc –" in card(page, "1P")
    assert "3 / 4 Sound sections" in words(page)


def test_a_closed_fault_that_remains_is_explained_beside_the_counter(served):
    assert call(served, "POST", "/api/alerts/2/close", {"by": "west", "cause": "Bond"}).ok
    served.play(1)
    page = markup(served, "/")
    assert "0 Critical alerts +1 closed, but still present" in words(page)
    assert "Cause found: Bond. The fault is still present" in words(page)
    assert "(closed, but still present)" in card(page, "=3P")


def test_a_filter_is_shown_with_what_it_hides(served):
    listed = words(markup(served, "/?section=5P&crew=west"), 'id="work"', "</section>")
    assert "Only 5P" in listed
    assert "Items that the filter hides: 2." in listed
    assert "Nothing awaits work" not in listed


def test_a_long_line_shows_on_each_tab_what_is_behind_it(tmp_path):
    names = [f"S{index}" for index in range(3 * SECTIONS_PER_PAGE + 5)]
    with ServedBench(tmp_path, line_of(names)) as served:
        served.bench.begin(names[130], "break", "critical")
        served.bench.silent.add(names[-1])
        served.play(2)
        first, last = (markup(served, f"/?page={number}") for number in (1, 9))
        assert f'data-section="{names[130]}"' in markup(served, f"/?section={names[130]}")
    assert [page.count("data-section=") for page in (first, last)] == [SECTIONS_PER_PAGE, 5]
    tabs = re.findall(r'page=\d" class="(\w+)"', first)
    assert tabs == ["sound", "critical", "sound", "silent"]
    assert re.findall(r'<option value="(S\d+)"', first) == names


def test_the_whole_history_is_paged_and_filtered_and_holds_the_outages(served):
    bench, first_day = served.bench, date.fromtimestamp(served.bench.now_s)
    for _ in range(ROWS_PER_PAGE + 4):
        served.do(bench.blip, "5P")
        served.do(bench.play, 80, step_s=20)
        served.do(bench.skip, DAY_S / 2)
    bench.silent.add("5P")
    served.do(bench.play, 40, step_s=10)

    def listed(query):
        page = markup(served, f"/section?{query}")
        part = page[page.index('id="alerts"') : page.index('id="windows"')]
        older = re.search(r'rel="next" href="[^?]*\?([^"]*)"', part)
        return re.findall(r"alerts/(\d+)", part), older and html.unescape(older[1]), part

    newest, older, part = listed("section=5P")
    rest, none, _ = listed(older)
    logged = get(served, "/api/alerts?state=all&section=5P")
    assert (newest + rest, none) == ([str(alert["id"]) for alert in logged], None)
    assert (len(newest), len(logged) > ROWS_PER_PAGE + 4) == (ROWS_PER_PAGE, True)
    assert "No data from a collector" in part
    day = first_day + timedelta(days=3)
    on_that_day = [str(a["id"]) for a in logged if date.fromtimestamp(a["started_s"]) == day]
    assert listed(f"section=5P&since={day}&until={day}")[0] == on_that_day != []
    assert "None on these dates" in listed("section=5P&until=2001-01-01")[2]


def test_passages_are_paged_without_a_loss_or_a_repeat(tonal):
    for _ in range(ROWS_PER_PAGE + 3):
        hold(tonal, 4, **{"1P": SHUNTED})
        hold(tonal, 6)
    newest = markup(tonal, "/section?section=1P")
    before = re.search(r"passed_before=([\d.]+)", newest)[1]
    both = newest + markup(tonal, f"/section?section=1P&passed_before={before}")
    starts = re.findall(r'href="#from=(\d+)', both)
    assert len(starts) == len(set(starts)) == ROWS_PER_PAGE + 3
    assert "4 s 0.04 V" in words(newest, 'id="passages"')


def test_the_line_is_shown_as_it_was(tonal):
    began_s, entered_s = tonal.bench.signal_s - 20, run_train(tonal)
    tonal.bench.begin("7P", "pulses_lost")
    hold(tonal, 30)
    faulty_s = tonal.bench.signal_s - 5
    tonal.bench.end("7P", "pulses_lost")
    hold(tonal, 90)

    page = markup(tonal, f"/past?at={entered_s + 45}&span=300")
    assert [card(page, name).split()[2:4] for name in SECTIONS] == [
        ["Clear", "Sound"],
        ["Occupied", "Sound"],
        ["Clear", "Sound"],
        ["Clear", "Sound"],
    ]
    assert "Live" not in words(page, "<header", "</header>")
    strokes = re.findall(r'class="head" x1="(.+?)%" y1="(\d+)" x2="(.+?)%" y2="(\d+)"', page)
    runs = [(float(x2) - float(x1), int(y2) > int(y1)) for x1, y1, x2, y2 in strokes]
    assert runs == [(pytest.approx(100 * CROSSING_S / 300, abs=0.01), True)] * 3
    assert page.count('"box unwatched"') == len(SECTIONS)

    assert "Warning" in card(markup(tonal, f"/past?at={faulty_s}"), "7P")
    assert "Clear Sound" in card(markup(tonal, "/"), "7P")
    assert "Occupancy unknown No data" in card(markup(tonal, f"/past?at={began_s - 60}"), "1P")


def test_the_chart_s_data_hold_limits_trains_alerts_and_maintenance(tonal):
    entered_s = run_train(tonal)
    tonal.bench.begin("3P", "pulses_lost")
    call(tonal, "POST", "/api/windows", {"by": "east", "reason": "Bonds", "hours": 1})
    hold(tonal, 10)

    def chart(from_s):
        span = f"from={from_s}&to={tonal.bench.signal_s}"
        return get(tonal, f"/section/chart?section=3P&compare=5P&{span}&points=1000")

    near, year = chart(entered_s), chart(entered_s - 365 * DAY_S)
    assert (near["label"], near["unit"], list(near["traces"])) == ("Level", "V", ["3P", "5P"])
    assert near["traces"]["3P"]["mean"][40] == pytest.approx(0.04, rel=0.05)
    assert near["trains"]["mean"][29:31] == [0, 1]
    assert (near["limits"]["minimum"], near["limits"]["residual"]) == (0.4, 0.23)
    assert [(each["status"], each["to_s"]) for each in near["alerts"]] == [("warning", None)]
    assert [each["title"] for each in near["windows"]] == ["Bonds"]
    assert year["limits"]["normal"] == pytest.approx(0.8, rel=0.01)
    assert year["label"] == "Level when clear"
    assert year["traces"]["3P"]["min"][-1] == pytest.approx(0.8, rel=0.02)


def test_the_chart_knows_the_service_s_summer_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EET-2EEST,M3.5.0/3,M10.5.0/4")
        time.tzset()
        offsets = zone_offsets.__wrapped__(2026)
    time.tzset()
    assert {(1774746000, 10800), (1792890000, 7200)} <= set(offsets)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_no_page_or_refusal_has_an_english_word_or_an_internal_name(tmp_path, language):
    with ServedBench(tmp_path, line_of(["1П", "3П"], "1", kind="traction")) as served:
        served.bench.values["1П"] |= {"health_driver": "band_408_432_a", "fundamental_a": 90.0}
        served.bench.silent.add("3П")
        served.play(35)
        pages = [
            call(served, "GET", path, Accept_Language=f"de, {language}-UA;q=0.9, en;q=0.8").text
            for path in ("/", "/log", "/past", "/section?section=1П", "/alerts/1", "/alerts/9")
        ]
        refusals = [
            call(served, "POST", f"/api/{route}?lang={language}", body).json()["error"]
            for route, body in (
                ("windows", {"by": "я", "reason": "я", "hours": 999}),
                ("windows", {"by": "я", "reason": " ", "hours": 1}),
                ("windows", {"by": "я", "reason": "я", "hours": "я"}),
                ("alerts/9/close", {"by": "я", "cause": "я"}),
            )
        ]
    tips = re.findall(r'(?:title|aria-label|data-not-sent)="([^"]*)"', "".join(pages))
    said = " ".join([*(words(page, "<body", "</body>") for page in pages), *tips, *refusals])
    names = {"Railwatch", "English", "traction", "east", "west", "main"}
    assert set(re.findall(r"[A-Za-z_]*[a-z_]{2}\w*", said)) <= names
    assert language_name(language) in tips


def test_a_chosen_language_is_remembered_over_the_browser_s(served):
    chosen = call(served, "GET", "/?lang=uk").headers["Set-Cookie"].partition(";")[0]
    assert Text("Work list")["uk"] in markup(served, "/", Cookie=chosen, Accept_Language="ru")
    assert Text("Work list")["ru"] in markup(served, "/", Accept_Language="ru")
    assert "Work list" in markup(served, "/?lang=fr", Accept_Language="uk;q=0, ;q=x")
    assert call(served, "GET", "/api/alerts/1", Cookie=chosen).json()["language"] == "en"


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/alerts/99", 404, "There is no alert 99"),
        ("/alerts/9/x/y", 404, "nothing at this address"),
        ("/?line=other", 404, "expected one of main"),
        ("/section?section=<i>", 404, "no section '<i>'"),
        ("/section", 404, "nothing at this address"),
        ("/past?at=soon", 400, "a time such as"),
        ("/log?since=2027-02-02&until=2027-02-01", 400, "first date"),
        ("/api/samples.wav?section=5P", 404, "samples"),
    ],
)
def test_a_dead_link_gives_a_page_with_a_way_back(served, path, status, cause):
    answer = call(served, "GET", path, Accept="text/html")
    assert (answer.status_code, cause in words(answer.text)) == (status, True)
    way_back = re.search(r'href="([^"]*)">← To the line', answer.text)[1]
    assert way_back == ("../" * (path.count("/") - 1) or "./")


def test_the_edges_of_time_are_drawn(served):
    paths = "/past?at=0 /past?at=9999-12-31 /section?section=5P&since=0001-01-01&until=9999-12-31"
    for path in (*paths.split(), "/section?section=5P&until=1960-01-01&since=1950-01-01"):
        assert call(served, "GET", path).status_code == 200, path


def test_viewers_get_only_their_share_of_the_loop(monkeypatch):
    now_s, drawing_s = 0.0, 0.0

    async def sleep(duration_s):
        nonlocal now_s
        now_s += duration_s

    def draw():
        nonlocal now_s, drawing_s
        now_s, drawing_s = now_s + 0.05, drawing_s + 0.05
        return web.Response()

    async def crowd():
        pacer, request = pacing.Pacer(), SimpleNamespace(transport=True)
        await asyncio.gather(*(pacer.answer(request, draw) for _ in range(2000)))

    monkeypatch.setattr(pacing, "time", SimpleNamespace(perf_counter=lambda: now_s))
    monkeypatch.setattr(pacing, "asyncio", SimpleNamespace(sleep=sleep, Lock=asyncio.Lock))
    asyncio.run(crowd())
    assert drawing_s / now_s == pytest.approx(pacing.SHARE, rel=0.02)
