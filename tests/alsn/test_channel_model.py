"""The simulator's channel from the rails to the coils."""

import importlib

import numpy as np
import pytest

from railwatch.kinds.alsn import channel
from tests.alsn.signals import times


@pytest.mark.parametrize(("frequency_hz", "volts"), [(25, 0.0825), (50, 0.165), (75, 0.2475)])
def test_one_ampere_gives_a_coil_voltage_in_proportion_to_frequency(frequency_hz, volts):
    voltage = channel.coil_voltage(lambda t: channel.tone(t, frequency_hz, 1.0), times(1, 2000))
    assert voltage.std() == pytest.approx(volts, rel=1e-3)


def test_the_current_grows_ten_to_fifteen_times_as_the_shunt_nears_the_feed():
    current_a = channel.shunt_current_a(np.linspace(2.6, 0, 20), 50, 2.6, 1.4)
    assert current_a[0] == pytest.approx(1.4)
    assert (np.diff(current_a) > 0).all()
    assert 10 <= current_a[-1] / current_a[0] <= 16


def test_a_power_line_reaches_about_35_m():
    time_s = times(10, 2000)
    field = channel.power_line(time_s, 5, 36, 6)
    assert field.max() == pytest.approx(6 * np.sqrt(2), rel=0.01)
    assert np.abs(field[np.abs(time_s - 5) > 3.5]).max() < 0.05 * field.max()


def test_a_magnetised_joint_has_its_energy_below_40_hz():
    pulse = channel.magnetisation(times(1, 2000), 0.5, 120, 6)
    energy = np.abs(np.fft.rfft(pulse)) ** 2
    assert pulse.max() == pytest.approx(6, rel=0.01)
    assert energy[:40].sum() > 0.99 * energy.sum()


def test_the_released_module_keeps_its_names():
    released = importlib.import_module("railwatch.alsn.channel")
    functions = "code_envelope code_current tone shunt_current_a power_line magnetisation"
    functions += " white_noise coil_voltage coil_volts_per_ampere laplace"
    others = "Reals Pattern MAINS_HZ STANDARD_RAILS TEST_SHUNT_OHM"
    assert set(f"{functions} {others}".split()) <= set(vars(released))
    pattern = released.Pattern("red_yellow", "kpt5", (0.23, 0.57))
    assert released.code_envelope(pattern, np.array([0.1, 0.5, 0.9])).tolist() == [1, 0, 1]
