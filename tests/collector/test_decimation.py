import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railwatch.analysis.clipping import clipped_windows
from railwatch_services.collector.decimation import Decimator
from tests.support.batches import START_S, make_batch

TIME_S = np.arange(16_000) / 8000


def decimate(samples, cuts=(), skipped=(), **fields):
    decimator, edges = Decimator(4, alternating=True), [0, *sorted(cuts), len(samples)]
    batches = [
        make_batch(samples[a:b], first_sample=a, start_s=START_S + a / 8000, **fields)
        for a, b in zip(edges, edges[1:], strict=False)  # noqa: RUF007
        if a not in skipped
    ]
    return [batch for batch in map(decimator.process, batches) if batch is not None]


@pytest.mark.parametrize("hz", [25, 480, 780])
def test_a_tone_in_the_band_keeps_its_level_and_its_time(hz):
    (batch,) = decimate(np.sin(2 * np.pi * hz * TIME_S))
    time_s = (batch.first_sample + np.arange(batch.samples.size)) / batch.rate_hz
    assert batch.rate_hz == 2000
    assert batch.start_s == pytest.approx(START_S + time_s[0], abs=1e-6)
    np.testing.assert_allclose(batch.samples[0], np.sin(2 * np.pi * hz * time_s), atol=2e-4)


@pytest.mark.parametrize("hz", [1220, 1950, 3520])
def test_a_tone_that_would_fold_into_the_band_is_80_db_down(hz):
    (batch,) = decimate(np.sin(2 * np.pi * hz * TIME_S))
    assert np.abs(batch.samples).max() < 1e-4


@given(st.lists(st.integers(0, 1000), max_size=12))
def test_the_output_does_not_depend_on_the_batches(cuts):
    noise = np.random.default_rng(1).standard_normal(1000)
    (whole,), pieces = decimate(noise), decimate(noise, cuts)
    joined = np.concatenate([piece.samples for piece in pieces], axis=1)
    np.testing.assert_allclose(joined, whole.samples, atol=1e-6)
    ends = whole.first_sample + np.cumsum([0, *(piece.samples.size for piece in pieces[:-1])])
    assert [piece.first_sample for piece in pieces] == ends.tolist()


def test_a_gap_stays_a_gap_and_is_never_filled():
    before, after = decimate(np.ones(16_000) + TIME_S / 100, cuts=[4000, 5600], skipped=[4000])
    assert 0.2 <= after.start_s - before.end_s < 0.22
    assert min(before.samples.min(), after.samples.min()) > 0.999


def test_invalid_samples_stay_invalid():
    samples = np.sin(2 * np.pi * 50 * TIME_S)
    samples[8001] = np.nan
    assert np.isnan(decimate(samples)[0].samples).any()


@pytest.mark.parametrize("hz", [50, 480])
@pytest.mark.parametrize(("amplitude", "clipped"), [(0.9, False), (1.5, True)])
def test_clipping_stays_visible(hz, amplitude, clipped):
    samples = np.clip(amplitude * np.sin(2 * np.pi * hz * TIME_S + 0.1), -1, 1)
    (batch,) = decimate(samples, full_scale=(1.0,))
    windows = batch.samples[:, :3500].reshape(1, -1, 500)
    assert list(clipped_windows(windows, batch.full_scale, True)) == [clipped] * 7


def test_the_end_of_a_stream_gets_through():
    ending = Decimator(4, alternating=True).process(make_batch([[]], last=True))
    assert ending.last
