import numpy as np
import pytest
import pywt

from railwatch.dsp import Decimator, WaveletPackets, imodwpt, modwpt, reconstruction_taps
from railwatch.errors import InputError
from tests.support import references
from tests.support.environment import ROOT
from tests.support.kernels import white

ORTHOGONAL = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]


def by_definition(x, wavelet, level):
    """Percival and Walden's recursion, term by term, on PyWavelets' own pair of filters."""
    filters, nodes = pywt.Wavelet(wavelet), [x]
    for depth in range(level):
        nodes = [
            sum(
                tap * np.roll(nodes[node // 2], lag * 2**depth) / np.sqrt(2)
                for lag, tap in enumerate(filters.rec_lo if node % 4 in (0, 3) else filters.rec_hi)
            )
            for node in range(2 * len(nodes))
        ]
    return np.array(nodes)


@pytest.mark.parametrize("wavelet", ["fk18", "db4"])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 5e-7)])
def test_matches_waveslim(wavelet, dtype, tolerance, instruction_set):
    """The files hold R's waveslim 1.8.4 results, printed to ten digits."""
    path = ROOT / "tests" / "dsp" / "waveslim" / f"{wavelet}-level4.csv"
    x, *expected = np.loadtxt(path, delimiter=",", skiprows=1).T
    found = modwpt(x.astype(dtype), wavelet, 4)
    assert found.dtype == dtype
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_every_orthogonal_wavelet():
    x = white(50, dtype=np.float64)
    for wavelet in ORTHOGONAL:
        assert abs(modwpt(x, wavelet, 2) - by_definition(x, wavelet, 2)).max() < 1e-14, wavelet


@pytest.mark.parametrize("length", [1, 2, 7, 104, 105, 106, 2048, 2049, 5003])
def test_any_length_transforms_and_comes_back(length, instruction_set):
    x = white(length, dtype=np.float64)
    packets = modwpt(x, "db4", 4)
    np.testing.assert_allclose(packets, by_definition(x, "db4", 4), rtol=0, atol=1e-14)
    np.testing.assert_allclose(imodwpt(packets, "db4"), x, rtol=0, atol=1e-13)
    np.testing.assert_allclose(imodwpt(packets.astype(np.float32), "db4"), x, rtol=0, atol=3e-6)


@pytest.mark.parametrize(("length", "level"), [(4096, 4), (1001, 3), (300, 8), (16, 1)])
def test_matches_the_tree_from_swt_and_keeps_energy(length, level):
    x = white(length, dtype=np.float64)
    packets = modwpt(x, "fk18", level)
    np.testing.assert_allclose(packets, references.modwpt(x, "fk18", level), rtol=0, atol=1e-14)
    assert (packets**2).sum() == pytest.approx(x @ x, rel=1e-8)


def test_nodes_are_in_frequency_order():
    for node in range(32):
        tone = np.cos(np.pi * (node + 0.5) / 32 * np.arange(512))
        assert (modwpt(tone, "fk18", 5) ** 2).sum(axis=1).argmax() == node


@pytest.mark.parametrize(
    ("given", "returned"), [(">f4", "f4"), ("f2", "f4"), ("i2", "f8"), ("?", "f8"), ("g", "f8")]
)
def test_precision_follows_the_input(given, returned):
    found = modwpt(np.array([1, 0, 0, 0, 1, 0], given)[::2], "haar", np.int64(1))
    assert found.dtype == returned
    np.testing.assert_allclose(found, [[1, 0.5, 0.5], [0, -0.5, 0.5]], atol=1e-7)


def test_chosen_nodes_clean_a_signal_in_a_file_and_in_a_stream():
    time_s = np.arange(2000) / 1000
    code, hum = np.sin(2 * np.pi * 25 * time_s), 5 * np.sin(2 * np.pi * 300 * time_s)
    cleaned = imodwpt(modwpt(code + hum, "fk18", 4), "fk18", nodes=[0, 1])
    np.testing.assert_allclose(cleaned, code, atol=1e-3)
    taps = reconstruction_taps("fk18", 4, [0, 1])
    streamed = Decimator(1000, 1, taps).process(code + hum)
    np.testing.assert_allclose(streamed[510:], cleaned[255:-255], atol=1e-5)


def test_a_stream_equals_the_periodic_transform_once_warm():
    x, packets = white(3000), WaveletPackets("sym8", 3)
    warm = slice(packets.warmup, None)
    assert np.array_equal(packets.process(x)[:, warm], modwpt(x, "sym8", 3)[:, warm])


def test_delays_place_a_burst_in_time():
    packets, index = WaveletPackets("fk18", 4), np.arange(2000)
    for node in range(16):
        burst = np.exp(-(((index - 900) / 30) ** 2)) * np.cos(np.pi * (node + 0.5) / 16 * index)
        energy = packets.process(burst)[node] ** 2
        assert energy @ index / energy.sum() - packets.delays[node] == pytest.approx(900, abs=8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: modwpt([], "fk18", 2), "empty"),
        (lambda: modwpt(np.ones((2, 8)), "fk18", 2), "shape"),
        (lambda: modwpt([1j], "fk18", 2), "real"),
        (lambda: modwpt([1, np.nan], "fk18", 2), "finite"),
        (lambda: modwpt([1], "bior2.2", 2), "not orthogonal"),
        (lambda: modwpt([1], "morl", 2), "no discrete wavelet 'morl'"),
        (lambda: modwpt([1], None, 2), "name of a wavelet"),
        (lambda: modwpt([1], "fk18", 0), "level"),
        (lambda: modwpt([1], "fk18", 2.5), "level"),
        (lambda: modwpt([1], "fk18", 40), "level"),
        (lambda: modwpt(np.ones(10**6), "fk18", 14), "GiB"),
        (lambda: imodwpt(np.ones((3, 8)), "fk18"), "rows"),
        (lambda: imodwpt(np.ones((4, 8)), "fk18", [4]), "nodes from 0 to 3"),
    ],
)
def test_unusable_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
