import contextlib
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import Error, expect

from railwatch_services.page.logins.users import Users
from tests.page.clients import PHONE, confirm, fits, follow, get, section, visit
from tests.page.lines import hold, run_train, tonal_line
from tests.support.desk import AWKWARD, DAY_S, TOKEN, ServedBench
from tests.support.environment import wait_until

pytestmark = pytest.mark.servers


@pytest.fixture
def page(browser, served):
    with visit(browser, served.url) as page:
        yield page


@pytest.fixture
def with_a_train(tmp_path):
    with ServedBench(tmp_path, tonal_line()) as served:
        hold(served, 20)
        served.entered_s = int(run_train(served))
        yield served


def charted(page, is_wanted):
    """Wait until the chart has loaded the view that is wanted, and return its start and length."""

    def view():
        address = page.locator("#chart").get_attribute("data-loaded") or ""
        given = {name: values[0] for name, values in parse_qs(address[1:]).items()}
        from_s = float(given.get("from", 0))
        span_s = float(given.get("span") or float(given.get("to", 0)) - from_s)
        return span_s and is_wanted(from_s, span_s) and (from_s, span_s)

    return wait_until(view, "the chart")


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
    expect(section(page, "7P")).to_contain_text("Occupancy unknown")
    expect(section(page, "5P")).to_contain_text("Occupied")
    expect(page.get_by_role("link", name="CSV")).to_be_focused()
    look = "rails => getComputedStyle(rails).background"
    assert (
        len({section(page, n).locator(".rails").evaluate(look) for n in ("=3P", "5P", "7P")}) == 3
    )

    served.stop()
    expect(page.get_by_text("No connection")).to_be_visible()
    expect(section(page, "5P").get_by_text("Sound")).to_be_hidden()
    served.start()
    expect(page.get_by_text("No connection")).to_be_hidden()


def test_back_during_an_outage_shows_nothing_as_live(page, served):
    follow(page, page.locator("#item-2 h3 a"))
    served.stop()
    with contextlib.suppress(Error):
        page.go_back(wait_until="commit")
    page.wait_for_selector("article", state="detached")
    for word in ("Live", "Sound"):
        assert page.get_by_text(word, exact=True).locator("visible=true").count() == 0


def test_a_crew_works_through_an_alert(page, served):
    page.locator("#item-2").get_by_role("button", name="Acknowledge").click()
    confirm(page, by="west", token="хибний")
    expect(page.get_by_text("The token is missing or wrong.")).to_be_visible()
    confirm(page, token=TOKEN, note="<i>On the way</i>")
    expect(page.locator("#item-2")).to_contain_text("west: <i>On the way</i>")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.get_by_role("button", name="Plan a window").click()
    page.locator("dialog[open] select").select_option("=3P")
    page.route(re.compile("api/windows"), lose_the_answer, times=1)
    confirm(page, reason="New bonds")
    expect(page.get_by_text("It is safe to try again")).to_be_visible()
    served.do(served.bench.play, 900, step_s=20)
    confirm(page)
    expect(page.locator("dialog[open]")).to_have_count(0)
    assert len(get(served, "/api/windows")) == 1
    expect(section(page, "=3P")).to_contain_text("Maintenance")
    page.get_by_role("button", name="End").click()
    confirm(page)
    expect(page.locator("#windows")).to_contain_text("Ended early by west")

    follow(page, page.locator("#item-2 h3 a"))
    assert page.locator(".plot .envelope").first.bounding_box()["width"] > 600
    page.get_by_role("button", name="Close with cause").click()
    confirm(page, by="east", cause="A bond had come off")
    expect(page.locator("#record li")).to_contain_text(
        ["west <i>On the way", "east Cause found: A"]
    )


def test_a_phone_follows_its_language_and_keeps_its_place(browser, served):
    small = PHONE | {"viewport": {"width": 320, "height": 640}, "locale": "uk-UA"}
    with visit(browser, served.url, **small) as page:
        expect(section(page, "7P")).to_contain_text("Справне")
        crew = page.locator("#work").get_by_role("link", name="west")
        page.evaluate("scrollTo(0, document.getElementById('work').offsetTop - 300)")
        before = crew.bounding_box()["y"]
        crew.tap()
        expect(page.locator("#item-1")).to_have_count(0)
        assert (crew.bounding_box()["y"], "crew=west" in page.url) == (before, True)
        page.go_back()
        expect(page.locator("#item-1")).to_have_count(1)

        page.get_by_role("link", name="Русский").tap()
        page.wait_for_selector("html[lang=ru]")
        for path in ("/", "/log", "/past", "/section?section=5P", "/nothing", "/alerts/1"):
            page.goto(served.url + path)
            assert (page.get_attribute("html", "lang"), fits(page)) == ("ru", True), path
        assert page.locator("article button").first.bounding_box()["height"] >= 44


def test_the_chart_zooms_from_a_year_to_a_second_and_its_address_is_shared(browser, with_a_train):
    with visit(browser, f"{with_a_train.url}/section?section=3P") as page:
        page.get_by_role("button", name="Year").click()
        charted(page, lambda _, span_s: span_s >= 365 * DAY_S)
        expect(page.locator("[data-legend]")).to_contain_text("Level when clear, V")

        page.locator("#passages td a").click()
        charted(page, lambda _, span_s: span_s < 100)
        page.get_by_label("Compare with 5P").check()
        page.wait_for_selector("#chart[data-loaded*=compare]")
        expect(page.locator(".chart .train")).to_have_count(1)
        page.locator(".chart").hover()
        expect(page.locator(".readout")).to_contain_text("3P: 0.04 V · 5P: 0.8 V · Occupied")
        for _ in range(8):
            page.mouse.wheel(0, -400)
        charted(page, lambda _, span_s: span_s == pytest.approx(1, abs=0.02))

        shared, shown = page.url, page.locator("[data-range]").inner_text()
        page.goto("about:blank")
        page.goto(shared)
        expect(page.locator("[data-range]")).to_have_text(shown)
        expect(page.locator(".chart .compare-1 .mean")).to_have_count(1)


def test_fingers_move_the_chart_and_pick_a_moment(browser, with_a_train):
    from_s = with_a_train.entered_s
    url = f"{with_a_train.url}/section?section=3P#from={from_s}&to={from_s + 100}"
    with visit(browser, url, **PHONE) as page:
        charted(page, lambda _, span_s: span_s == 100)
        page.locator(".chart").scroll_into_view_if_needed()
        y = page.locator(".chart").bounding_box()["y"] + 100
        screen = page.context.new_cdp_session(page)

        def touch(*steps):
            for number, xs in enumerate((*steps, ())):
                points = [{"x": x, "y": y, "id": finger} for finger, x in enumerate(xs)]
                kind = "touchEnd" if not xs else "touchMove" if number else "touchStart"
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        touch(*((170 - spread, 230 + spread) for spread in range(0, 91, 30)))
        pinched_s, _ = charted(page, lambda _, span_s: span_s == pytest.approx(25, abs=1))
        touch(*((x,) for x in range(300, 99, -50)))
        _, span_s = charted(page, lambda moved_s, _: moved_s > pinched_s + 10)
        assert span_s == pytest.approx(25, abs=1)

        page.goto(f"{with_a_train.url}/past?span=300")
        page.wait_for_url(re.compile(r"at=\d+"))
        page.locator(".box.passage").nth(2).tap(force=True)
        expect(section(page, "5P")).to_contain_text("Occupied")
        picked_s = int(parse_qs(urlsplit(page.url).query)["at"][0])
        assert picked_s == pytest.approx(from_s + 77, abs=4)


def test_an_admin_signs_in_makes_a_login_and_signs_out(browser, tmp_path):
    Users(tmp_path).add("Olena", "admin", "correct horse")
    with ServedBench(tmp_path, require_login=True) as served:
        served.bench.begin("1P")
        served.play(2)
        with visit(browser, f"{served.url}/alerts/1") as page:
            confirm(page, name="olena", password="wrong")
            expect(page.get_by_text("The name or the password is wrong.")).to_be_visible()
            with page.expect_navigation():
                confirm(page, password="correct horse")
            page.get_by_role("button", name="Acknowledge").click()
            confirm(page)
            expect(page.locator("#record")).to_contain_text("Olena")

            page.locator(".account summary").click()
            follow(page, page.get_by_role("link", name="Logins"))
            page.get_by_role("button", name="Add a login").click()
            page.locator("dialog[open] select").select_option("crew")
            confirm(page, name='"Ivan" <i>')
            expect(page.locator("#users")).to_contain_text('"Ivan" <i> · Crew')
            page.get_by_role("button", name="Remove").first.click()
            confirm(page)
            expect(page.locator("#users li")).to_have_count(1)

            page.locator(".account summary").click()
            page.get_by_role("button", name="Sign out").click()
            confirm(page)
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
