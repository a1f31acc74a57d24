import itertools

import numpy as np
import pytest

import railwatch
from railwatch.errors import InputError
from railwatch.testing import check_kind
from tests.alsen.signals import FAULTS, Coded
from tests.support.bench import alarms, strangers
from tests.support.environment import outside_data


def slowly_sampled(seed, duration_s, held=20):
    return Coded(seed, duration_s, held, (600,))


def test_another_authors_recording():
    result = railwatch.analyze("alsen", outside_data("alsen/words-2-3.wav")).to_dict()
    assert [frame["words"] for frame in result["frames"]] == [[2, 3]] * 10
    assert result["carrier_hz"] == pytest.approx(174.33, abs=0.02)
    assert result["baud"] == pytest.approx(11.0, abs=0.01)
    assert result["current_a"] == pytest.approx(0.707, rel=0.02)
    assert result["findings"] == []


@pytest.mark.parametrize("seed", range(14))
def test_every_frame_is_read_beside_alsn_and_traction(seed):
    coded = Coded(seed, 15)
    result = coded.analyse("alsen", coded.code() + coded.surroundings())
    due, read, wrong = coded.score(result)
    assert (read, wrong, result["findings"]) == (due, 0, [])
    assert result["carrier_hz"] == pytest.approx(coded.carrier_hz, abs=0.05)
    assert result["baud"] == pytest.approx(coded.baud, abs=0.03)
    assert result["current_a"] == pytest.approx(coded.current_a, rel=0.03)


@pytest.mark.parametrize("repeats", [1, 3])
def test_every_pair_of_words(repeats):
    coded = slowly_sampled(repeats, 186 * repeats)
    pairs = coded.random.permutation(list(itertools.product(range(16), repeat=2)))
    coded.words = np.tile(np.repeat(pairs, repeats, axis=0), (2, 1)).tolist()
    due, read, wrong = coded.score(coded.analyse("alsen", coded.code()))
    assert (read, wrong) == (due, 0)


@pytest.mark.parametrize(
    ("around", "spoilt"), [({"noise": 4.5}, 0), ({"noise": 5.5}, 0), ({"alsn": 40}, 0), ({}, 0.6)]
)
def test_where_frames_are_lost_no_word_is_wrong(around, spoilt):
    total = np.zeros(3, int)
    for seed in range(5):
        coded = slowly_sampled(seed, 120, held=4)
        current = coded.code(spoilt=spoilt) + coded.surroundings(**around)
        total += coded.score(coded.analyse("alsen", current))
    due, read, wrong = total
    assert 0 < read < 0.9 * due
    assert wrong == 0


@pytest.mark.parametrize("quarters", [-2, -1, -0.5, 0.5, 1, 2])
def test_a_carrier_so_far_off_that_it_turns_the_steps_gives_no_words(quarters):
    for seed in range(6):
        coded = slowly_sampled(seed, 20, held=5)
        coded.carrier_hz = 174.6 + quarters * coded.baud / 4
        assert coded.analyse("alsen", coded.code())["frames"] == []


def test_a_recording_that_starts_and_ends_with_a_frame_loses_none():
    coded = slowly_sampled(0, 8 * 8 / 11)
    coded.baud, coded.frame_s, coded.first_s = 11, 8 / 11, 0
    frames = coded.analyse("alsen", coded.code())["frames"]
    assert [frame["words"] for frame in frames] == coded.words[:8]


@pytest.mark.parametrize("seed", range(6))
def test_a_train_and_a_joint_are_no_fault(seed):
    coded, other = slowly_sampled(seed, 30), slowly_sampled(seed + 50, 30)
    assert coded.analyse("alsen", coded.passage() + coded.surroundings())["findings"] == []
    joined = np.where(coded.time_s < 15, coded.code(), other.code())
    assert coded.analyse("alsen", joined)["findings"] == []


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("seed", range(5))
def test_each_fault_is_named_alone(name, seed):
    coded = slowly_sampled(seed, 30)
    assert alarms(coded.analyse("alsen", coded.faulty(name))) == {name}


@pytest.mark.parametrize("start_s", [5.0, 5.2, 5.5])
@pytest.mark.parametrize("gap_s", [0.3, 0.8, 1.3, 4.0])
def test_a_gap_is_timed_by_the_carrier_and_not_by_the_frames_it_spoils(start_s, gap_s):
    coded = slowly_sampled(1, 16)
    is_on = (coded.time_s < start_s) | (coded.time_s > start_s + gap_s)
    found = coded.analyse("alsen", is_on * coded.code())["findings"]
    expected = [("code_gap", pytest.approx(start_s, abs=0.15), pytest.approx(gap_s, abs=0.2))]
    assert [(f["type"], f["start_s"], f["measured"]) for f in found] == expected * (gap_s > 1)


@pytest.mark.parametrize(
    ("coding", "gaps"), [("on_demand", []), ("auto", [12]), ("continuous", [0, 12])]
)
def test_when_a_lack_of_code_is_a_fault(coding, gaps):
    coded = slowly_sampled(2, 18)
    current = coded.code() * (np.abs(coded.time_s - 9) < 3) + coded.noise(0.02)
    found = coded.analyse("alsen", current, coding=coding)["findings"]
    assert [(f["type"], round(f["start_s"])) for f in found] == [("code_gap", s) for s in gaps]


def test_a_carrier_that_is_no_longer_keyed_stays_a_fault():
    coded = slowly_sampled(3, 60)
    steady = coded.tone(coded.current_a, coded.carrier_hz * coded.time_s)
    (found,) = coded.analyse("alsen", np.where(coded.time_s < 10, coded.code(), steady))["findings"]
    assert (found["type"], found["end_s"] > 57) == ("frame_errors", True)


def test_no_other_signal_gives_a_frame():
    coded = Coded(0, 10, rates_hz=(8000,))
    for name, current in strangers(coded):
        result = coded.analyse("alsen", current)
        assert (result["frames"], result["findings"], result["conclusive"]) == ([], [], False), name


def test_the_contract_holds_across_a_gap():
    coded = Coded(3, 30, 3, (4410,))
    check_kind("alsen", coded.faulty("code_gap"), coded.rate_hz)


def test_a_low_rate_is_refused():
    with pytest.raises(InputError, match="at least 400 Hz"):
        railwatch.analyze("alsen", np.zeros(999), rate_hz=360)
