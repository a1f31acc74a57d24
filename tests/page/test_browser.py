import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.desk import AWKWARD, TOKEN
from tests.support.environment import require_program

pytestmark = pytest.mark.servers
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, served):
    """A page that may ask nothing of any other server, and whose script may not fail."""
    mishaps = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.route(lambda url: not url.startswith(served.url), lambda route: route.abort())
        page.on("request", lambda sent: sent.url.startswith(served.url) or mishaps.append(sent.url))
        page.on("pageerror", lambda error: mishaps.append(error))
        page.on(
            "console", lambda said: "Security Policy" in said.text and mishaps.append(said.text)
        )
        page.goto(served.url)
        yield page
    assert mishaps == []


def section(page, name):
    return page.locator(f'[data-section="{name}"]')


def confirm(page, **fields):
    dialog = page.locator("dialog[open]")
    for name, value in fields.items():
        dialog.locator(f"[name={name}]").fill(value)
    dialog.get_by_role("button", name="Confirm").click()


def test_the_diagram_follows_the_line_in_words_and_admits_a_lost_connection(page, served):
    expect(section(page, AWKWARD).locator(".name b")).to_have_text(AWKWARD)
    expect(section(page, AWKWARD)).to_contain_text("Warning")
    expect(section(page, "=3P")).to_contain_text("Critical")
    expect(section(page, "7P")).to_contain_text("Sound")
    page.get_by_role("link", name="CSV").focus()

    served.bench.values["5P"]["occupied"] = True
    served.bench.silent.add("7P")
    served.play(35)
    expect(section(page, "7P")).to_contain_text("No data")
    expect(section(page, "7P")).not_to_contain_text("%")
    expect(section(page, "5P")).to_contain_text("Occupied")
    expect(page.get_by_role("link", name="CSV")).to_be_focused()

    served.stop()
    expect(page.get_by_text("No connection")).to_be_visible()
    expect(section(page, "5P").get_by_text("Sound")).to_be_hidden()
    served.start()
    expect(page.get_by_text("No connection")).to_be_hidden()


def test_a_crew_works_through_an_alert(page, served):
    page.locator("#item-2").get_by_role("button", name="Acknowledge").click()
    confirm(page, by="west", token="хибний")
    expect(page.get_by_text("The token is wrong.")).to_be_visible()
    confirm(page, token=TOKEN, note="<i>On the way</i>")
    expect(page.locator("#item-2")).to_contain_text("west: <i>On the way</i>")

    page.get_by_role("button", name="Plan a window").click()
    page.locator("dialog[open] select").select_option("=3P")
    confirm(page, reason="New bonds")
    expect(section(page, "=3P")).to_contain_text("Maintenance")
    page.get_by_role("button", name="End").click()
    confirm(page)
    expect(page.locator("#windows")).to_contain_text("None is planned.")

    page.locator("#item-2 h3 a").click()
    assert page.locator(".plot polygon").bounding_box()["width"] > 600
    page.get_by_role("button", name="Close with cause").click()
    confirm(page, cause="A bond had come off")
    expect(page.locator("article")).to_contain_text("Cause found: A bond had come off")
    assert [item.id for item in served.do(served.bench.desk.work_list)] == [1]


def test_it_fits_a_small_phone_in_ukrainian(page):
    page.set_viewport_size({"width": 320, "height": 640})
    page.get_by_role("link", name="УКР").click()
    expect(section(page, "7P")).to_contain_text("Справне")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.locator("#item-1 h3 a").click()
    expect(page.get_by_role("img", name="Осцилограма")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert page.get_by_role("button", name="Прийняти в роботу").bounding_box()["height"] >= 44
