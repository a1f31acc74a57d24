import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from railwatch.dsp import Decimator, Downconverter, Lowpass, decimation_factor
from railwatch.errors import InputError
from tests.support.kernels import white

RATES_HZ = [400, 1000, 2222.22, 8000, 11025, 44100, 96000]


def tone(rate_hz, frequency_hz, seconds, phase=0.0):
    return np.cos(2 * np.pi * frequency_hz * np.arange(int(seconds * rate_hz)) / rate_hz + phase)


def alsn_converter(rate_hz):
    return Downconverter(rate_hz, [25, 50, 75], decimation_factor(rate_hz, 150), Lowpass(8, 17))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_equals_mixing_then_filtering_then_dropping_samples(rate_hz):
    converter, samples = alsn_converter(rate_hz), white(int(rate_hz))
    carriers = np.exp(-2j * np.pi * np.outer([25, 50, 75], np.arange(len(samples)) / rate_hz))
    expected = signal.fftconvolve(2 * samples * carriers, converter.taps[None], axes=1)
    expected = expected[:, : len(samples) : converter.factor]
    np.testing.assert_allclose(
        converter.process(samples), expected, atol=1e-3 * abs(expected).max()
    )


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_tone_keeps_its_amplitude_and_phase_at_the_stated_delay(rate_hz):
    converter = alsn_converter(rate_hz)
    baseband = converter.process(3 * tone(rate_hz, 56.5, 1.5, phase=0.7))
    time_s = np.arange(baseband.shape[1]) / converter.output_rate_hz - converter.delay_s
    expected = np.outer([0, 3, 0], np.exp(1j * (2 * np.pi * 6.5 * time_s + 0.7)))
    np.testing.assert_allclose(
        baseband[:, converter.warmup :], expected[:, converter.warmup :], atol=1e-3
    )


@pytest.mark.parametrize("attenuation_db", [20, 45, 80, 130])
@pytest.mark.parametrize(("rate_hz", "factor"), [(400, 1), (8000, 37), (8000, 40), (96000, 480)])
def test_the_design_meets_its_edges(rate_hz, factor, attenuation_db):
    taps = Decimator(rate_hz, factor, Lowpass(30, 90, attenuation_db)).taps
    size = 8 << len(taps).bit_length()
    gain, frequency_hz = abs(np.fft.rfft(taps, size)), np.fft.rfftfreq(size, 1 / rate_hz)
    tolerance = 10 ** (-attenuation_db / 20)
    assert gain[frequency_hz >= 90].max() <= 1.1 * tolerance
    assert abs(gain[frequency_hz <= 30] - 1).max() <= 4 * tolerance


@pytest.mark.parametrize("rate_hz", [2000, 48000])
def test_a_milliampere_is_measured_beside_300_amperes(rate_hz, instruction_set):
    converter = Downconverter(
        rate_hz, [25, 75], decimation_factor(rate_hz, 100), Lowpass(5, 22, 130)
    )
    samples = 300 * tone(rate_hz, 50.2, 1.5) + 1e-3 * tone(rate_hz, 75, 1.5)
    level = abs(converter.process(samples)[:, converter.warmup :])
    assert level[0].max() < 2e-4
    np.testing.assert_allclose(level[1], 1e-3, atol=2e-4)


def test_nothing_folds_into_a_carrier_s_band():
    for frequency_hz in np.arange(93, 4000, 13.1):
        converter = alsn_converter(8000)
        baseband = converter.process(tone(8000, frequency_hz, 0.7))
        assert abs(baseband[:, converter.warmup :]).max() < 1.5e-4, frequency_hz


def test_phase_is_exact_after_ten_years():
    rate_hz, carrier_hz, first = 44100, 5555.55, 10 * 365 * 86400 * 44100 + 17
    converter = Downconverter(rate_hz, [carrier_hz], 147, Lowpass(50, 150))
    converter.restore(converter.state() | {"position": first})
    turns = float(Fraction(carrier_hz) * first / rate_hz % 1)
    baseband = converter.process(tone(rate_hz, carrier_hz, 1, phase=2 * np.pi * turns))
    np.testing.assert_allclose(baseband[0, converter.warmup :], 1, atol=1e-5)


def test_a_step_crosses_half_way_at_the_stated_delay():
    decimator = Decimator(8000, 8, Lowpass(100, 200))
    response = decimator.process(np.ones(4000))
    crossing = np.interp(decimator.delay_s * 1000 - 1 / 16, np.arange(500), response)
    assert crossing == pytest.approx(0.5, abs=0.002)
    np.testing.assert_allclose(response[decimator.warmup :], 1, atol=1e-6)


@pytest.mark.parametrize(
    ("rate_hz", "factor"), [(150, 1), (400, 2), (8000, 40), (11025, 54), (44100, 216)]
)
def test_factors_keep_the_rate_and_split_into_stages(rate_hz, factor):
    assert decimation_factor(rate_hz, 200) == factor


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Lowpass(50, 50), "stopband above"),
        (lambda: Lowpass(np.nan, 50), "stopband above"),
        (lambda: Lowpass(10, 50, 200), "attenuation"),
        (lambda: decimation_factor(0, 200), "sampling rate"),
        (lambda: Decimator(np.inf, 2, [1]), "sampling rate"),
        (lambda: Decimator(8000, 0, [1]), "factor"),
        (lambda: Decimator(8000, 2.5, [1]), "factor"),
        (lambda: Decimator(8000, 2, []), "taps"),
        (lambda: Decimator(8000, 2, [np.nan]), "finite"),
        (lambda: Decimator(400, 2, Lowpass(100, 300)), "at least 600 Hz"),
        (lambda: Decimator(96000, 1, Lowpass(10, 10.001)), "widen"),
        (lambda: Downconverter(8000, [], 2, [1]), "carrier"),
        (lambda: Downconverter(8000, [4545], 2, [1]), "above 9090 Hz"),
    ],
)
def test_impossible_settings_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_start_up_needs_neither_scipy_nor_pywavelets():
    script = (
        "import sys; from railwatch.dsp import *;"
        "Decimator(8000, 4, Lowpass(100, 900)); modwpt([1.0], 'fk18', 2);"
        "print(sorted({'scipy', 'pywt'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
