"""The life cycle that every streaming kernel shares."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railwatch import dsp
from railwatch.analysis.state import decode_state, encode_state
from railwatch.errors import InputError
from railwatch_kernels import simd
from tests.support import references
from tests.support.kernels import white

LENGTH = 12_000
C64 = np.complex64
# Each builds its filter from `railwatch.dsp` or from the references.
FILTERS = {
    "one carrier": lambda m: m.Downconverter(8000, [483.3], 20, dsp.Lowpass(40, 100)),
    "shared stage": lambda m: m.Downconverter(8000, [25, 50, 75], 40, dsp.Lowpass(10, 25)),
    "odd rate": lambda m: m.Downconverter(11025.5, [420, 5000], 27, dsp.Lowpass(50, 200, 110)),
    "no decimation": lambda m: m.Downconverter(400, [50], 1, dsp.Lowpass(10, 40)),
    "own taps": lambda m: m.Downconverter(8000, [700], 37, np.blackman(801) / 336),
    "taps shorter than the step": lambda m: m.Decimator(8000, 9, [0.25, 0.5, 0.25]),
    "decimator": lambda m: m.Decimator(48000, 120, dsp.Lowpass(100, 200)),
    "real templates": lambda m: m.Correlator(white(7, 300)),
    "one tap": lambda m: m.Correlator([2.0]),
    "complex templates": lambda m: m.Correlator(white(3, 33, dtype=C64), step=3),
    "baseband": lambda m: m.Correlator(white(2, 50), complex_input=True, step=5),
    "baseband templates": lambda m: m.Correlator(white(3, 140, dtype=C64), complex_input=True),
    "packets": lambda m: m.WaveletPackets("fk18", 4),
    "haar": lambda m: m.WaveletPackets("haar", 1),
}
every_filter = pytest.mark.parametrize("name", FILTERS)


def signal_for(name):
    return white(LENGTH, dtype=C64 if name.startswith("baseband") else np.float32, seed=1)


def in_batches(kernel, samples, cuts):
    return np.concatenate([kernel.process(batch) for batch in np.split(samples, cuts)], axis=-1)


@every_filter
def test_matches_its_reference(name, instruction_set):
    samples, cuts = signal_for(name), [1, 1, 18, 700, 5001]
    compiled, reference = FILTERS[name](dsp), FILTERS[name](references)
    found, expected = in_batches(compiled, samples, cuts), in_batches(reference, samples, cuts)
    np.testing.assert_allclose(
        found, expected, rtol=0, atol=3e-6 * abs(expected).max(), strict=True
    )
    assert np.array_equal(found, FILTERS[name](dsp).process(samples))


@every_filter
@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 70) | st.integers(0, LENGTH), max_size=8).map(sorted))
def test_cuts_and_restarts_change_no_bit(name, cuts):
    samples, kernel, outputs = signal_for(name), FILTERS[name](dsp), []
    for batch in np.split(samples, cuts):
        outputs.append(kernel.process(batch))
        saved = encode_state(kernel.state())
        kernel = FILTERS[name](dsp)
        kernel.restore(decode_state(saved))
    assert np.array_equal(np.concatenate(outputs, axis=-1), FILTERS[name](dsp).process(samples))


@every_filter
def test_one_sample_at_a_time(name):
    samples = signal_for(name)[:400]
    singly = in_batches(FILTERS[name](dsp), samples, range(1, len(samples)))
    assert np.array_equal(singly, FILTERS[name](dsp).process(samples))


@every_filter
def test_reset_and_snapshots_outlive_later_batches(name):
    samples, kernel = signal_for(name), FILTERS[name](dsp)
    first = kernel.process(samples[:1001])
    snapshot = kernel.state()
    second = kernel.process(samples[1001:])
    kernel.restore(snapshot)
    assert np.array_equal(kernel.process(samples[1001:]), second)
    kernel.reset()
    assert np.array_equal(kernel.process(samples[:1001]), first)


@every_filter
def test_memory_layout_does_not_matter(name):
    samples = signal_for(name)[:999]
    expected = FILTERS[name](dsp).process(samples)
    for variant in (
        np.frombuffer(b"\0" + samples.tobytes(), samples.dtype, offset=1),
        np.frombuffer(samples.tobytes(), samples.dtype),
        samples.astype(samples.dtype.newbyteorder()),
        samples.repeat(2)[::2],
        samples.tolist(),
    ):
        assert np.array_equal(FILTERS[name](dsp).process(variant), expected)


@pytest.mark.skipif("avx512" not in simd.available(), reason="needs two sets with fused products")
@every_filter
def test_register_width_changes_no_bit(name):
    simd.select("avx2")
    try:
        narrow = FILTERS[name](dsp).process(signal_for(name))
    finally:
        simd.select("avx512")
    assert np.array_equal(narrow, FILTERS[name](dsp).process(signal_for(name)))


def test_channels_that_share_a_design_run_on_threads():
    signals = [white(200_000, seed=seed) for seed in range(6)]

    def run(samples):
        return FILTERS["shared stage"](dsp).process(samples)

    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(run, signals)), list(map(run, signals)))


@pytest.mark.parametrize("name", ["one carrier", "packets"])
def test_subnormals_are_flushed_only_inside_the_kernel(name):
    tiny = np.full(2000, 1e-39, np.float32)
    assert not FILTERS[name](dsp).process(tiny).any()
    assert (tiny * np.float32(0.5)).view(np.uint32).all()


def test_a_nan_leaves_with_the_filter_s_span():
    samples, kernel = white(LENGTH), FILTERS["one carrier"](dsp)
    samples[2000] = np.nan
    spoiled = np.flatnonzero(np.isnan(kernel.process(samples)))
    assert spoiled[0] == 100
    assert spoiled[-1] <= 100 + kernel.warmup


@pytest.mark.parametrize("name", ["one carrier", "real templates", "packets"])
@pytest.mark.parametrize(
    ("samples", "cause"),
    [(np.zeros((1, 8)), "shape"), (1.0, "shape"), ([1j], "complex"), (["a"], "convert")],
)
def test_unusable_samples_are_refused(name, samples, cause):
    with pytest.raises(InputError, match=cause):
        FILTERS[name](dsp).process(samples)


@pytest.mark.parametrize("name", ["one carrier", "packets"])
def test_another_filter_s_state_is_refused(name):
    with pytest.raises(InputError, match="other settings"):
        FILTERS[name](dsp).restore(FILTERS["decimator"](dsp).state())
