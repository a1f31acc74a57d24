"""A line of phase-sensitive or frequency-shift circuits is judged as a whole, like a tonal one."""

import pytest

from railwatch.analysis.messages import Batch
from railwatch.config import LineConfig, build_channel
from railwatch.simulation.line import simulate_line
from tests.line.railway import START_S, Watcher

ALL = ["S0", "S1", "S2"]


def channel(kind, number):
    if kind == "phase":
        return {"id": "rx", "kind": kind, "inputs": [1, 2]}
    return {"id": "rx", "kind": kind, "settings": {"carrier_hz": (1700, 2300)[number % 2]}}


def results(simulated, duration_s):
    analyser, rate_hz = build_channel(simulated.channel), simulated.rate_hz
    for second, samples in enumerate(simulated.blocks(duration_s)):
        place = "l", simulated.section.id, "rx", "a", second * round(rate_hz)
        yield from analyser.process(Batch(*place, START_S + second, rate_hz, samples))


def work(folder, kind, **planted):
    """A train passes three sections in the first 55 s, and what is planted comes after it."""
    sections = [
        {"id": name, "start_km": n / 2, "end_km": (n + 1) / 2, "crew": "c"}
        | {"channels": [channel(kind, n)]}
        for n, name in enumerate(ALL)
    ]
    trains = {"first_s": 18, "headway_s": 600, "speed_kmh": 160, "length_m": 100}
    line = LineConfig.model_validate(
        {"version": 1, "line": "l", "crews": [{"id": "c"}], "sections": sections}
        | {"simulation": {"trains": trains, **planted}}
    )
    with Watcher(line, folder) as watcher:
        items = watcher.play([results(each, 125) for each in simulate_line(line)]).work()
    return [(name, sorted(sections)) for name, _, *sections in items]


@pytest.mark.parametrize("kind", ["phase", "fsk"])
@pytest.mark.parametrize(
    "cause",
    [
        {"type": "supply", "sections": ALL},
        {"type": "supply", "sections": ALL, "end_s": 83, "share": 0.45},
        {"type": "supply", "sections": ALL, "end_s": 75.8},
        {"type": "false_occupancy", "sections": ["S1"]},
        {"type": "level_unstable", "sections": ["S1"], "end_s": 100},
    ],
    ids=lambda cause: f"{cause['type']} until {cause.get('end_s')}",
)
def test_one_cause_is_one_item_of_work(tmp_path, kind, cause):
    found = work(tmp_path, kind, causes=[cause | {"start_s": 75}])
    assert found == [(cause["type"], cause["sections"])]


def test_a_failed_joint_is_one_item_of_work(tmp_path):
    fault = {"section": "S1", "channel": "rx", "type": "reverse_phase", "start_s": 75}
    assert work(tmp_path, "phase", faults=[fault]) == [("reverse_phase", ["S1"])]


def test_a_neighbours_carrier_that_grows_is_one_item_of_work(tmp_path):
    cause = {"type": "foreign_carrier", "sections": ["S1"], "start_s": 75}
    ((name, sections),) = work(tmp_path, "fsk", causes=[cause])
    assert (name, "S1" in sections) == ("foreign_carrier", True)
