from itertools import pairwise

import numpy as np
import pytest

from railwatch.line.occupancy import Occupancy

NAMES = "ABCDEFG"
SECONDS = 600


def passing(first_s=20, reverse=False, s_per_section=20, length_s=6):
    """Return each section's state in each second: 1 occupied, 0 clear, -1 unknown."""
    states = np.zeros((len(NAMES), SECONDS), int)
    for index in range(len(NAMES)):
        enters = first_s + index * s_per_section
        states[index, enters : enters + s_per_section + length_s] = 1
    return states[::-1] if reverse else states


def judge(states, junctions="", batch_s=1):
    """Report `batch_s` seconds of each section in turn, as partitions do during a backlog."""
    sections = [Occupancy(name, junction=name in junctions) for name in NAMES]
    for here, there in pairwise(sections):
        here.neighbours.append(there)
        there.neighbours.append(here)
    found = {}
    for first in range(0, SECONDS, batch_s):
        for section, row in zip(sections, states, strict=True):
            for second in range(first, first + batch_s):
                if row[second] >= 0:
                    section.observe(second, second + 1, bool(row[second]))
        standing = [pair for section in sections for pair in section.findings()]
        found |= {(name, f.type, f.start_s): f.end_s for name, f in standing}
    assert batch_s > 1 or not standing
    return [(*key, end_s) for key, end_s in found.items()]


@pytest.mark.parametrize("batch_s", [1, 200])
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("length_s", [0, 6, 70])
def test_trains_raise_nothing(reverse, length_s, batch_s):
    states = passing(20, reverse, length_s=length_s) | passing(150, reverse, 30, length_s)
    assert judge(states, batch_s=batch_s) == []


@pytest.mark.parametrize("batch_s", [1, 200])
def test_occupancy_from_nowhere_is_false(batch_s):
    states = passing()
    states[3, 300:340] = 1
    assert judge(states, batch_s=batch_s) == [("D", "false_occupancy", 300, 340)]


def test_false_occupancy_ahead_of_a_train_is_not_blamed_on_the_section_between():
    states = passing()
    states[3, 45:50] = 1
    assert judge(states) == [("D", "false_occupancy", 45, 50)]


@pytest.mark.parametrize("batch_s", [1, 200])
def test_a_shunt_that_is_lost_and_found_is_one_fault(batch_s):
    states = passing(s_per_section=40)
    states[3, 160:166] = 0
    assert judge(states, batch_s=batch_s) == [("D", "lost_shunt", 160, 166)]


@pytest.mark.parametrize("length_s", [6, 30])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_section_that_misses_a_whole_train_is_blamed(reverse, length_s):
    states = passing(reverse=reverse, length_s=length_s)
    states[3] = 0
    assert [finding[:2] for finding in judge(states)] == [("D", "lost_shunt")]


def test_a_train_that_never_comes_back_is_lost():
    states = passing()
    states[4:] = 0
    assert judge(states) == [("D", "lost_shunt", 106, 106)]


def test_points_and_the_lines_ends_may_bring_a_train():
    states = np.zeros((len(NAMES), SECONDS), int)
    states[0, 10:30] = states[3, 100:130] = states[6, 200:230] = 1
    assert judge(states, junctions="D") == []


def test_a_silent_neighbour_proves_nothing():
    states = passing()
    states[2, 40:120] = -1
    assert judge(states) == []
