"""The blocks that kinds share: buffers, and estimators of tones."""

import numpy as np
import pytest

from railwatch.dsp import tones
from railwatch.dsp.buffers import Framer, Tape
from railwatch.dsp.envelopes import quantile, runs, sliding

SIGNAL = np.arange(200, dtype=np.float32).reshape(2, 100)
EMPTY = np.empty((2, 0), np.float32)


@pytest.mark.parametrize("batch", [1, 7, 100])
@pytest.mark.parametrize("hop", [3, 10])
def test_frames_depend_on_neither_batches_nor_restarts(batch, hop):
    state, found = Framer(EMPTY, 10, hop).state(), []
    for start in range(0, 100, batch):
        framer = Framer(EMPTY, 10, hop)
        framer.restore(state)
        found += framer.frames(SIGNAL[:, start : start + batch])
        state = framer.state()
    assert [first for first, _ in found] == list(range(0, 91, hop))
    assert all(np.array_equal(frame, SIGNAL[:, first : first + 10]) for first, frame in found)


def test_a_tape_finds_samples_by_index_and_by_time():
    tape = Tape(EMPTY, rate_hz=10, delay_s=0.5)
    tape.extend(SIGNAL[:, :60])
    tape.extend(SIGNAL[:, 60:], keep_from_s=1.5)
    assert (tape.first, tape.end, tape.end_s) == (20, 100, 9.5)
    assert np.array_equal(tape.between(5, 25), SIGNAL[:, 20:25])
    assert tape.between(5, 15).size == 0
    first, values = tape.cut(2.5, 99)
    assert first == 30
    assert np.array_equal(values, SIGNAL[:, 30:])


def test_a_tape_lets_go_of_a_long_batch_and_never_forgets_the_future():
    tape = Tape(EMPTY)
    tape.extend(SIGNAL)
    tape.forget_before(95)
    assert tape.values.base is None
    tape.forget_before(500)
    assert (tape.first, tape.held) == (100, 0)


@pytest.mark.parametrize("frequency_hz", [-31.3, 24.87, 50.0, 75.4])
def test_a_tone_is_measured_beside_a_stronger_one(frequency_hz):
    time_s = np.arange(400) / 400
    wave = 3 * np.exp(1j * (2 * np.pi * frequency_hz * time_s + 1)) + 30 * np.cos(900 * time_s)
    for samples in (wave, wave.real) if frequency_hz > 0 else (wave,):
        tone = tones.strongest_tone(samples, 400, -100, 100)
        assert tone.frequency_hz == pytest.approx(frequency_hz, abs=0.002)
        assert tone.phasor == pytest.approx(3 * np.exp(1j), abs=0.02)


def test_frequency_and_lag_of_a_baseband():
    wave = tones.oscillation(-3.25, 100, 80)
    assert tones.turning_hz(wave, 100) == pytest.approx(-3.25)
    assert tones.peak_hz(wave, 100, 400) == pytest.approx(-3.25)
    assert tones.lag_deg(wave * np.exp(-0.5j * np.pi), wave) == pytest.approx(90)


def test_a_parabola_gives_its_own_peak():
    assert tones.parabola_offset(*(5 - (np.arange(-1, 2) - 0.3) ** 2)) == pytest.approx(0.3)


def test_runs_and_sliding_extremes():
    values = np.array([3.0, 1, 4, 4, 5, 0, 6])
    assert runs(values > 2) == [[0, 1], [2, 5], [6, 7]]
    assert sliding(np.minimum, values, 3).tolist() == [1, 1, 4, 0, 0]


@pytest.mark.parametrize("shape", [(1,), (7,), (2, 40), (2, 3, 11)])
@pytest.mark.parametrize("share", [0, 0.4, 0.9, 1])
def test_a_quantile_is_numpy_s(shape, share):
    values = np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(quantile(values, share), np.quantile(values, share, axis=-1))


@pytest.mark.parametrize(
    "piece",
    [
        np.ones((2, 3), np.float32),
        np.ones((2, 0), np.float32),
        np.arange(12, dtype=np.float32).reshape(2, 6)[:, ::2],
        np.arange(12, dtype=np.float32).reshape(2, 6)[::-1, 1:4],
        np.ones((2, 3)),
        [[1.0], [2.0]],
    ],
)
def test_a_tape_joins_any_layout_as_numpy_does(piece):
    start = np.arange(10, dtype=np.float32).reshape(2, 5)
    tape, expected = Tape(start), np.concatenate((start[:, 1:], piece), axis=1)
    tape.extend(piece, keep_from_s=1)
    np.testing.assert_array_equal(tape.values, expected, strict=True)
    assert (tape.first, tape.held) == (1, expected.shape[1])


def test_a_tape_refuses_other_rows_and_a_time_that_is_no_number():
    tape = Tape(np.ones((2, 3), np.float32))
    for piece in np.ones((3, 3), np.float32), np.ones(3, np.float32):
        with pytest.raises(ValueError, match="dimension"):
            tape.extend(piece)
    with pytest.raises(ValueError, match="expected a time"):
        tape.cut(0, np.nan)
