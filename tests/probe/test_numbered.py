"""Chirps as the circuit's own signal: up and down sweeps that carry its number."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import soundfile

from railwatch.circuit.numbering import number_of, symbols_of
from railwatch.kinds.shots.probe import KIND
from railwatch.testing import check_kind
from tests.probe.numbered import NumberedRig, bits_of
from tests.shots.command import railwatch
from tests.shots.ladder import Track
from tests.support.analysers import alarms, run_analyser

RIG, CLEAR = NumberedRig(number=37), Track(load_ohm=50.0, inductance=1.12, law="table")


def watch(rig, tracks, **settings):
    samples = rig.stream(tracks, np.random.default_rng(1))
    return run_analyser(KIND, samples, rig.rate_hz, circuit_number=37, load_ohm=50, **settings)


def column(output, name):
    return [row.values.get(name) for row in output.measurements]


def test_no_three_wrong_chirps_spell_another_number():
    words = np.array([symbols_of(number) for number in range(256)])
    assert words.tolist() == [[bool(bit) for bit in bits_of(number)] for number in range(256)]
    assert min(np.sum(a != b) for a, b in combinations(words, 2)) == 4
    assert [number_of(word) for word in words.tolist()] == list(range(256))
    assert number_of([False] * 16) is number_of([True] * 16) is None


def test_the_number_is_read_at_0_db_under_a_train_and_behind_a_break():
    tracks = [CLEAR, CLEAR.having("short", 30), CLEAR.having("break", 200)]
    assert column(watch(replace(RIG, snr_db=0), tracks), "circuit_number") == [37] * 3


@pytest.mark.parametrize("lag_s", [0.85, 0.6], ids=["between our chirps", "on top of them"])
def test_a_neighbour_is_told_apart_and_the_same_bursts_place_a_fault(lag_s):
    rig = replace(RIG, neighbour=200, neighbour_v=3.0, neighbour_lag_s=lag_s)
    output = watch(rig, [CLEAR] * 3 + [CLEAR.having("short", 620)] * 2)
    assert column(output, "circuit_number")[:5] == [37] * 5
    assert set(column(output, "foreign_number")) - {None} == ({200} if lag_s == 0.85 else set())
    assert alarms(output) == {"foreign_code", "short"}
    short = next(finding for finding in output.findings if finding.type == "short")
    assert short.details["distance_m"] == pytest.approx(620, abs=15)


def test_a_neighbour_alone_never_reads_as_a_clear_section_even_with_our_number():
    output = watch(replace(RIG, number=None, neighbour=37, neighbour_v=5.0), [CLEAR] * 14)
    assert set(column(output, "state")) == {"unknown"}
    assert alarms(output) == {"foreign_code", "no_reading"}


def test_a_generator_with_another_number_is_reported():
    (finding,) = watch(replace(RIG, number=38), [CLEAR] * 2).findings
    assert (finding.type, finding.details) == ("wrong_number", {"circuit_number": 38})


def test_a_vehicle_that_stands_there_at_the_first_start_is_no_short():
    output = watch(RIG, [CLEAR.having("short", 400)] * 12)
    assert [finding.type for finding in output.findings] == ["occupied"]
    assert set(column(output, "health")) == {None}


def test_batches_and_restarts_change_nothing():
    samples = replace(RIG, neighbour=3).stream([CLEAR] * 3, np.random.default_rng(0))
    check_kind(KIND, samples.T, RIG.rate_hz, circuit_number=37)


def test_the_chirp_command_writes_what_the_probe_reads(tmp_path):
    path = tmp_path / "own.wav"
    assert railwatch("chirp", path, "--circuit-number", 37, "--rate", 16_000).exit_code == 0
    emf = np.tile(soundfile.read(path)[0], 2)
    track_ohm = CLEAR.impedance(np.fft.rfftfreq(len(emf), 1 / 16_000))
    current = np.fft.rfft(emf) / (2 + track_ohm)
    samples = np.fft.irfft([current * track_ohm, current])
    output = run_analyser(KIND, samples, 16_000, circuit_number=37, load_ohm=50)
    assert (column(output, "circuit_number"), output.findings) == ([37, 37], [])
