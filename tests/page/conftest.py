import pytest

from tests.support.desk import AWKWARD, ServedBench, line_of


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
