import pytest
from playwright.sync_api import sync_playwright

from tests.support.desk import AWKWARD, ServedBench, line_of
from tests.support.environment import require_program


@pytest.fixture
def served(tmp_path):
    """A line with a warning (alert 1) on the first section and a break (alert 2) on the second."""
    crews = ("east", "west", "east", "east")
    line = line_of([AWKWARD, "=3P", "5P", "7P"], crew_of=crews.__getitem__)
    with ServedBench(tmp_path / "desk", line) as served:
        served.bench.begin(AWKWARD)
        served.bench.begin("=3P", "break", "critical")
        served.play(3)
        yield served


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        # Playwright turns off the cache that Back uses, and people's browsers do not.
        kept = ["--disable-back-forward-cache"]
        yield playwright.chromium.launch(executable_path=program, ignore_default_args=kept)
