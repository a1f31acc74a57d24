import base64
import hashlib
import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import railwatch
from railwatch.analysis.results import Finding
from railwatch.analysis.summary import Curve, Plot, Span, Summary, Table
from railwatch.reports import pages, traces, write_page, write_report
from tests.api.signals import tonal
from tests.support.environment import require_program
from tests.support.recordings import comtrade_parts, write_comtrade

HOSTILE = "<img src=x onerror=alert(1)> & $\\x{$"
FINDINGS = [
    Finding("low", "warning", 1, 3, HOSTILE, measured=1.23456, limit=2, unit="A"),
    Finding("burst", "critical", 4, 4.15, "A burst.", cause="power"),
]
SUMMARY = Summary(
    HOSTILE,
    facts=[(HOSTILE, HOSTILE)],
    tables=[Table(HOSTILE, [HOSTILE], [[HOSTILE]])],
    plots=[Plot(HOSTILE, HOSTILE, HOSTILE, [Curve(HOSTILE, [0, 1], [1, 2])], [(HOSTILE, 1)])],
    spans=[Span(0, 6, HOSTILE)],
    warnings=[HOSTILE],
)


@pytest.fixture
def report_of(tmp_path):
    def write(analysis):
        write_report(tmp_path / "report.html", analysis)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def sections(page):
    return re.findall(r'<section id="([\w-]+)"', page)


@pytest.mark.servers
def test_a_report_in_a_browser(analysis_of, tmp_path):
    path = tmp_path / "report.html"
    write_report(path, analysis_of(FINDINGS, SUMMARY, name="<b>Колія.wav"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        page = browser.new_page(viewport={"width": 380, "height": 800})
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())

        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.title() == "<b>Колія.wav: Fault: act now"
        assert page.inner_text("#verdict p").endswith(HOSTILE)
        assert "Remedy for burst.power" in page.inner_text("#actions li:first-child")
        assert "1.23 A" in page.inner_text("#findings")
        # The waveform, the plot and two close-ups, each in two widths.
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 8
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        page.click("#actions li:first-child a")
        assert "A burst." in page.inner_text(":target")
        size = re.search(rb"MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True))
        assert [float(side) / 72 * 25.4 for side in size.groups()] == pytest.approx(
            [210, 297], abs=1
        )


@pytest.mark.servers
def test_a_protocol_is_readable_on_a_phone_and_whole_on_paper(analysis_of, tmp_path):
    columns = [f"Column number {n}" for n in range(7)] + ["Result"]
    rows = [["0.123456"] * 7 + [word] for word in ("pass", "fail")]
    tables = [
        Table("Bands", columns, rows, marks=["sound", "critical"]),
        Table("Cycles", ["n"], [[f"cycle {n}"] for n in range(40)], in_terminal=False),
    ]
    summary = replace(SUMMARY, tables=tables, protocol=True, outcome="fail", verdict="FAIL")
    summary = replace(summary, subject=[("Vehicle", "VL80-1")])
    write_report(path := tmp_path / "report.html", analysis_of(FINDINGS[:1], summary))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto(path.as_uri())

        for image in (images := page.locator("img:visible").all()):
            svg = base64.b64decode(image.get_attribute("src").partition(",")[2]).decode()
            smallest = min(map(float, re.findall(r"font(?:-size)?: [^;]*?([\d.]+)px", svg)))
            width = float(re.search(r'viewBox="0 0 (\S+)', svg)[1])
            assert smallest * image.bounding_box()["width"] / width > 11
        assert len(images) == 3
        result = page.get_by_role("cell", name="fail").bounding_box()
        assert result["x"] + result["width"] <= 390
        tints = page.eval_on_selector_all(
            "tr.sound, tr.critical", "rows => rows.map(r => getComputedStyle(r).backgroundColor)"
        )
        assert len(set(tints)) == 2
        assert not page.get_by_text("cycle 39").is_visible()

        page.emulate_media(media="print")
        assert page.get_by_text("cycle 39").is_visible()
        assert not page.get_by_text("Show 40 rows").is_visible()
        assert page.locator("img.wide:visible").count() == page.locator("img:visible").count() == 3
        signed = page.locator("#signatures")
        assert signed.evaluate("block => getComputedStyle(block).breakInside") == "avoid"
        assert all(text in signed.inner_text() for text in ("✕ FAIL", "VL80-1", "Tested by"))


def test_a_finding_has_one_number_in_the_actions_and_in_the_list(analysis_of, report_of):
    page = report_of(analysis_of(FINDINGS))
    assert re.findall(r"<h3>Title of (\S+)", page) == ["burst.power", "low"]
    assert re.findall(r"<h3>(\d)\. Title of (\S+)", page) == [("2", "low"), ("1", "burst.power")]


def test_settings_are_given_in_words_and_times_by_the_clock(tmp_path):
    path = write_comtrade(tmp_path, *comtrade_parts(tonal(0.3, 6)[None], "BINARY"))
    result = railwatch.analyze("trc", path, min_level_v=0.45)
    page = result.report(tmp_path / "report.html").read_text("utf-8")
    assert "<dt>Least level</dt><dd>0.45 V</dd>" in page
    assert "min_level_v" not in page
    assert re.search(r" s, \d\d:00:00–\d\d:00:0[56]<", page)


def test_the_verdict_and_actions_come_before_the_waveform(analysis_of, report_of):
    page = report_of(analysis_of(FINDINGS[:1], Summary(HOSTILE)))
    assert sections(page) == [
        "verdict",
        "actions",
        "waveform",
        "findings",
        "close-ups",
        "recording",
    ]
    assert "<img src=x" not in page


def test_a_protocol_carries_the_hash_and_signature_lines(analysis_of, report_of):
    analysis = analysis_of(
        summary=Summary("", outcome="pass", verdict="ПРИДАТНА", protocol=True, language="uk")
    )
    page = report_of(analysis)
    assert hashlib.sha256(analysis.recording.path.read_bytes()).hexdigest() in page
    assert sections(page) == ["verdict", "recording", "signatures", "waveform"]
    assert '<html lang="uk">' in page
    assert "Випробування провів" in page


def test_a_page_stays_bounded_and_says_what_it_left_out(analysis_of, report_of, monkeypatch):
    monkeypatch.setattr(traces, "MAX_CLOSE_UPS", 2)
    count = 5 * pages.MAX_ROWS
    findings = [Finding("low", "warning", n / 1000, n / 1000, "Low.") for n in range(count)]
    summary = Summary(
        "",
        tables=[Table("Cycles", ["n"], [[str(n)] for n in range(count)], in_terminal=False)],
        spans=[
            Span(n / 1000, (n + 1) / 1000, "green" if n % 2 else "yellow") for n in range(count)
        ],
    )
    page = report_of(analysis_of(findings, summary))
    assert f"Shown for 2 of {count} findings" in page
    assert page.count(f"{count - pages.MAX_ROWS} more rows") == 2
    assert len(page) < 1_200_000


@pytest.mark.parametrize(
    "samples",
    [np.ones(1), np.zeros((2, 300)), np.full(300, np.nan), np.r_[np.ones(100), np.inf, 3e38]],
    ids=["one sample", "silence", "only NaN", "overload marks"],
)
def test_a_recording_with_nothing_to_show_still_gets_a_report(analysis_of, report_of, samples):
    assert "waveform" in sections(report_of(analysis_of(samples=samples)))


def test_a_page_without_a_recording(tmp_path):
    write_page(tmp_path / "page.html", HOSTILE, SUMMARY)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2
    assert "<h1>&lt;img src=x" in page
