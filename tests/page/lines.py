"""A line of tonal circuits on which the test runs trains."""

from tests.support.desk import line_of

SECTIONS = ("1P", "3P", "5P", "7P")
CLEAR = {"health": 0.95, "occupied": False, "input_v": 0.8, "level_v": 0.8}
SHUNTED = {"occupied": True, "input_v": 0.04, "residual_v": 0.04}
DEAD = {"occupied": True, "input_v": 0.0, "residual_v": 0.0}
# Each section is 1 km long, so the train runs at 120 km/h.
CROSSING_S, TAIL_S = 30, 5


def tonal_line(sections=SECTIONS):
    return line_of(sections, kind="trc")


def hold(served, duration_s, **others):
    """Play every section clear, but for those named."""
    bench = served.bench
    bench.values.update({name: dict(others.get(name, CLEAR)) for name in bench.values})
    served.play(duration_s)


def run_train(served, sections=SECTIONS):
    """Return when it entered the first section."""
    entered_s = served.bench.signal_s
    for behind, here in zip((None, *sections), (*sections, None), strict=True):
        hold(served, TAIL_S, **{name: SHUNTED for name in (behind, here) if name})
        hold(served, CROSSING_S - TAIL_S, **{here: SHUNTED} if here else {})
    return entered_s
