import numpy as np
import pytest

from railwatch_kernels.fsk_lines import fit_bands


@pytest.mark.parametrize("system", [(11, 8.5, 32, 0, 1), (17, 4.2, 5.5, 3, 4)])
@pytest.mark.parametrize("offset_hz", [-19.0, 0.3, 19.0])
def test_a_shifted_carrier_is_fitted_wherever_its_lines_fall(system, offset_hz):
    shift_hz, keying_hz, time_s = system[0], system[2] * 0.9, np.arange(512) / 400
    turns = offset_hz * time_s + shift_hz / keying_hz * np.abs(keying_hz * time_s % 1 - 0.5)
    window = np.sin(np.pi * np.arange(512) / 512) ** 2 / 256
    spectra = np.fft.fft([3 * np.exp(2j * np.pi * turns) * window]).astype(np.complex64)
    systems, allowed = np.array([system], float), np.ones((1, 1), np.uint8)
    ((_, _, *fitted, _),) = fit_bands(spectra, 400 / 512, 62, 20, 1e-3, systems, allowed)
    assert fitted == pytest.approx([offset_hz, keying_hz, shift_hz, 3], abs=0.05)


def test_the_kernel_refuses_what_would_take_it_out_of_bounds():
    systems, allowed = np.array([[11, 8.5, 32, 0, 1.0]]), np.ones((1, 1), np.uint8)
    with pytest.raises(ValueError, match="passband"):
        fit_bands(np.ones((1, 64), np.complex64), 0.8, 62, 20, 0, systems, allowed)
    with pytest.raises(ValueError, match="flag for each"):
        fit_bands(np.ones((2, 256), np.complex64), 0.8, 62, 20, 0, systems, allowed)
    assert (
        fit_bands(np.full((1, 256), np.nan, np.complex64), 0.8, 62, 20, 0, systems, allowed) == []
    )
