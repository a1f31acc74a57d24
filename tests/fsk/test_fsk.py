import numpy as np
import pytest
from scipy import signal

import railwatch
from railwatch.errors import InputError
from railwatch.kinds.fsk import KIND
from railwatch.testing import check_kind
from tests.fsk.signals import FAULTS, RATES_HZ, TI21_HZ, Track
from tests.support.analysers import run_analyser
from tests.support.bench import alarms, strangers, trains


def um71(duration_s):
    track = Track(0, duration_s, (6000,))
    track.place, track.nominal_hz, track.carrier_hz, track.level_v = 0, 1700, 1700, 0.6
    return track


@pytest.mark.parametrize("seed", range(24))
def test_carrier_keying_and_level_beside_neighbours_and_harmonics(seed):
    track = Track(seed, 8, RATES_HZ[:5] if seed else RATES_HZ[-1:])
    result = track.analyse("fsk", track.sound())
    assert np.all(np.array(track.errors(result)) < (0.15, 0.03, 0.02))
    assert result["shift_hz"] == pytest.approx(track.shift_hz, abs=0.5)
    assert (result["system"], result["findings"]) == (track.system, [])


@pytest.mark.parametrize("code", range(18))
def test_every_code_is_read_through_a_harmonic_on_the_carrier_itself(code):
    track = um71(4)
    track.keying_hz = 10.3 + 1.1 * code
    harmonic = track.tone(0.25 * track.level_v, 1700 * track.time_s)
    result = track.analyse("fsk", track.own(track.level_v) + harmonic + track.noise(0.003))
    assert np.all(np.array(track.errors(result)) < (0.15, 0.03, 0.02))


@pytest.mark.parametrize("carrier_hz", TI21_HZ)
def test_every_ti21_carrier(carrier_hz):
    track = Track(2, 3, (6000,))
    track.carrier_hz = carrier_hz
    result = track.analyse("fsk", track.own(track.level_v))
    assert np.all(np.array(track.errors(result)) < (0.15, 0.03, 0.02))
    assert (result["system"], result["findings"]) == ("ti21", [])


@pytest.mark.parametrize("keying_hz", [10.3, 18.0, 29.0])
@pytest.mark.parametrize("band_hz", [(1650, 1750), (1620, 1740)])
def test_a_receivers_filter_leaves_the_level_right(keying_hz, band_hz):
    track = um71(5)
    track.keying_hz = keying_hz
    voltage = signal.sosfilt(signal.butter(1, band_hz, "band", fs=6000, output="sos"), track.own(1))
    result = track.analyse("fsk", voltage)
    assert result["level_v"] == pytest.approx(voltage.std(), rel=0.02)
    assert result["findings"] == []


@pytest.mark.parametrize("seed", range(18))
def test_a_train_and_changes_of_code_are_only_a_train(seed):
    track = Track(seed, 28, (6000,))
    result = track.analyse("fsk", track.passage())
    (train,) = result["findings"]
    assert train["type"] == "occupied"
    assert 5 < train["start_s"] < 10.5
    assert 17.5 < train["end_s"] < 23


def test_a_change_of_code_leaves_no_dip_in_the_level():
    track = um71(40)
    keying_hz = np.array([track.any_code() for _ in range(12)])[(track.time_s / 3.37).astype(int)]
    output = run_analyser(KIND, track.shifted(0.6, 1700, keying_hz), track.rate_hz)
    assert min(row.values["lowest_v"] for row in output.measurements) > 0.53
    assert output.findings == []


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_each_fault_is_named_alone(name, seed):
    track = Track(seed, 28 if name in FAULTS[2:] else 8, (6000,))
    voltage, settings = track.faulty(name)
    assert alarms(track.analyse("fsk", voltage, **settings)) == {name}


def test_a_neighbour_that_grows_is_found_without_a_limit():
    track = um71(50)
    heard = track.neighbour(np.interp(track.time_s, [25, 35], [0.06, 0.4]))
    (found,) = track.analyse("fsk", track.own(0.6) + heard)["findings"]
    assert (found["type"], found["frequency_hz"]) == ("foreign_carrier", 2300)


def test_the_wrong_variant_of_a_carrier_is_off_frequency():
    track = um71(6)
    voltage = track.shifted(0.6, 1698.7, 11.4)
    assert alarms(track.analyse("fsk", voltage, carrier_hz=1700)) == set()
    assert alarms(track.analyse("fsk", voltage, carrier_hz=1701.4)) == {"off_frequency"}


def test_a_neighbour_heard_under_a_train_is_not_taken_for_the_section():
    track = um71(25)
    result = track.analyse("fsk", track.own(0.6 * (track.time_s > 15)) + track.neighbour(0.2))
    assert result["carrier_hz"] == pytest.approx(1700, abs=0.15)
    assert (len(trains(result)), alarms(result)) == (1, set())


def test_a_given_carrier_is_followed_beside_a_stronger_one():
    track = um71(5)
    result = track.analyse("fsk", track.own(0.3) + track.neighbour(1.5), carrier_hz=1700)
    assert result["level_v"] == pytest.approx(0.3, rel=0.02)


def test_no_other_signal_is_taken_for_a_carrier():
    track = Track(0, 8, (8000,))
    for name, voltage in strangers(track):
        result = track.analyse("fsk", voltage)
        assert (result["system"], result["findings"], result["conclusive"]) == (None, [], False), (
            name
        )


def test_bad_settings_and_rates_are_refused():
    with pytest.raises(InputError, match="1700, 2000, 2300, 2600 Hz"):
        railwatch.analyze("fsk", np.zeros(999), rate_hz=8000, system="um71", carrier_hz=1549)
    with pytest.raises(InputError, match="2600 Hz needs a sampling rate"):
        railwatch.analyze("fsk", np.zeros(999), rate_hz=5000, carrier_hz=2600)


def test_the_contract_holds_when_a_train_hides_the_carrier_at_first():
    track = Track(4, 20, (11025,))
    check_kind(
        "fsk", track.own(track.level_v * (track.time_s > 9)) + track.surroundings(), track.rate_hz
    )
