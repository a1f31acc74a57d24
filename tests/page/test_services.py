"""The page in a browser, in front of real services that analyse real samples."""

import re
import time
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from railwatch_services.streaming.admin import Layout, create_topics
from tests.page.clients import DESKTOP, PHONE, confirm, fits, follow, section, visit
from tests.support.batches import write_line
from tests.support.desk import TOKEN
from tests.support.kafka import broker  # noqa: F401
from tests.support.monitoring import get_json
from tests.support.processes import Service

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

RATE_HZ, DURATION_S = 4000, 110
TIME_S = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
NAMES = ("1П", "3/5 СП", "7П")


def record(folder, line, levels_v):
    """Write a line of three tonal circuits whose receivers have these levels."""
    keyed = 2 * np.sin(2 * np.pi * 420 * TIME_S) * (TIME_S * 12 % 1 < 0.5)
    sections = {}
    for number, (name, level_v) in enumerate(zip(NAMES, levels_v, strict=True)):
        path = folder / f"{line}-{number}.wav"
        soundfile.write(path, keyed * level_v, RATE_HZ, "FLOAT")
        sections[name] = [{"id": "rx", "kind": "trc", "file": str(path)}]
    return write_line(folder, sections, line, silent_after_s=3600)[0]


def upper(folder):
    """A train passes, and the middle section is low throughout."""
    shunted = [abs(TIME_S - middle_s) < 14 for middle_s in (34, 59, 84)]
    clear_v = (0.8, 0.32, 0.8)
    return record(
        folder,
        "upper",
        [np.where(*each) for each in zip(shunted, [0.04] * 3, clear_v, strict=True)],
    )


def lower(folder):
    """The supply dies for good."""
    return record(folder, "lower", [np.where(TIME_S < 60, 0.8, 0.0)] * 3)


def wait_for_work(service, line, expected):
    def has_all():
        work = get_json(f"{service.url}/api/work", line=line)
        levels = get_json(f"{service.url}/api/history", line=line, section=NAMES[-1], points=9999)
        heard = [mean for mean in levels["mean"] if mean is not None]
        return heard and [item["type"] for item in work] == [expected]

    service.wait_for(service.readiness, "the server")
    service.wait_for(has_all, f"{expected} on {line}")


def look_into_the_low_section(page, start_s):
    """Go from the work list to the evidence, the samples, the chart and the past."""
    expect(section(page, NAMES[1])).to_contain_text("Warning")
    follow(page, page.locator("#work h3 a"))
    expect(page.locator(".levels .neighbour .envelope")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="WAV").click()
    samples, rate_hz = soundfile.read(download.value.path())
    assert np.sqrt(np.mean(samples[: 5 * rate_hz] ** 2)) == pytest.approx(0.32, rel=0.03)
    assert fits(page)

    follow(page, page.get_by_role("link", name="Chart of"))
    expect(page.locator("#passages tbody tr")).to_have_text([re.compile(r"2[789] s\s+0.0[34]")])
    page.goto(f"{page.url.partition('#')[0]}#from={start_s + 43}&to={start_s + 47}")
    expect(page.locator(".chart .samples")).to_have_attribute("d", re.compile("M.{1000}"))
    assert fits(page)

    follow(page, page.locator("[data-moment]"))
    expect(section(page, NAMES[0])).to_contain_text("Occupied")
    expect(section(page, NAMES[2])).to_contain_text("Clear")
    assert fits(page)


def test_the_page_of_run(browser, tmp_path):
    start_s = int(time.time()) - DURATION_S
    options = f"--config={upper(tmp_path)}", f"--data-dir={tmp_path / 'data'}", "--keep-serving"
    with Service(tmp_path, "run", *options, "--pace=fast", f"--start={start_s}") as station:
        wait_for_work(station, "upper", "level_low")
        for device in (DESKTOP, PHONE):
            with visit(browser, station.url, **device) as page:
                look_into_the_low_section(page, start_s)
        station.stop()


def test_the_page_of_two_lines_on_kafka(browser, broker, tmp_path):  # noqa: F811
    configs = {"upper": upper(tmp_path), "lower": lower(tmp_path)}
    create_topics(broker.settings, list(configs), Layout(2), wait_s=60)
    kafka, start_s = f"--bootstrap={broker.bootstrap}", int(time.time()) - DURATION_S
    with ExitStack() as running:

        def start(command, *options, **others):
            return running.enter_context(Service(tmp_path, command, kafka, *options, **others))

        both = [f"--config={config}" for config in configs.values()]
        data = f"--data-dir={tmp_path / 'alerts'}"
        alerts = start("alerts", *both, data, environment={"RAILWATCH_TOKEN": TOKEN})
        for line, config in configs.items():
            start("worker", f"--config={config}")
            replay = f"--data-dir={tmp_path / line}", "--pace=fast", f"--start={start_s}"
            start("collector", f"--config={config}", *replay)
        wait_for_work(alerts, "upper", "level_low")
        wait_for_work(alerts, "lower", "supply")

        for device in (DESKTOP, PHONE):
            with visit(browser, alerts.url, **device) as page:
                look_into_the_low_section(page, start_s)
                follow(page, page.locator("#lines").get_by_role("link", name="lower Critical"))
                expect(page.locator("#work .chips a")).to_have_text(list(NAMES))
                expect(page.locator(".section.critical")).to_have_count(3)
                follow(page, section(page, NAMES[1]).locator("a"))
                page.get_by_role("button", name="Plan a window").click()
                confirm(page, reason=f"At {page.viewport_size['width']}", by="Olha", token=TOKEN)
                expect(page.locator("dialog[open]")).to_have_count(0)
        windows = get_json(f"{alerts.url}/api/windows")
        assert [(each["line"], each["section"]) for each in windows] == [("lower", NAMES[1])] * 2
        alerts.stop()
