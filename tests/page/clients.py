"""A script and a browser, as the page's users have them."""

import html
import json
import re
from contextlib import contextmanager

import requests
from playwright.sync_api import expect

from tests.support.desk import TOKEN

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


def call(served, method, path, body=None, token=TOKEN, session=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with requests.Session() as own:
        session = session or own
        session.trust_env = False
        return session.request(
            method,
            served.url + path,
            data=body if isinstance(body, bytes | None) else json.dumps(body),
            headers={"Content-Type": "application/json"}
            | ({"Authorization": f"Bearer {token}"} if token else {})
            | headers,
        )


def get(served, path):
    response = call(served, "GET", path, token=None)
    assert response.status_code == 200, response.text
    return response.json()


def markup(served, path, **headers):
    response = call(served, "GET", path, token=None, **headers)
    assert response.status_code == 200, response.text
    return response.text


def words(page, start="<main", end="</main>"):
    """Return the text of a part of a page."""
    part = page[page.index(start) :].partition(">")[2].partition(end)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def card(page, section):
    return words(page, f'data-section="{section}"', "</li>")


@contextmanager
def visit(browser, url, **device):
    """Open a page that may ask nothing of any other server, and whose script may not fail."""
    mishaps, origin = [], "/".join(url.split("/")[:3])
    with browser.new_context(**DESKTOP | device) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("request", lambda sent: sent.url.startswith(origin) or mishaps.append(sent.url))
        page.on("pageerror", lambda error: mishaps.append(error))
        page.on("console", lambda said: _is_mishap(said.text) and mishaps.append(said.text))
        page.goto(url)
        yield page
    assert mishaps == []


def _is_mishap(text):
    return "Security Policy" in text or "attribute" in text


def follow(page, link):
    """Press a link, and wait until the next page's script has run."""
    with page.expect_navigation():
        link.click()


def section(page, name):
    return page.locator(f'[data-section="{name}"]')


def confirm(page, **fields):
    form = page.locator("form[data-method]:visible")
    for name, value in fields.items():
        form.locator(f"[name={name}]").fill(value)
    form.locator(".primary").click()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
