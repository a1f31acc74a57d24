import numpy as np
import pytest

from railwatch.circuit import (
    STANDARD_RAILS,
    laplace,
    line_input_impedance,
    parallel,
    table_impedance,
)
from railwatch.circuit.rails import RAIL_TABLE, earth_return_impedance
from railwatch.circuit.sixpole import line


@pytest.mark.parametrize(("frequency_hz", "ohm_km", "degrees"), RAIL_TABLE)
def test_rails_follow_the_table(frequency_hz, ohm_km, degrees):
    tabled = ohm_km * np.exp(1j * np.radians(degrees))
    assert complex(table_impedance(frequency_hz)) == pytest.approx(tabled)
    assert complex(STANDARD_RAILS.impedance(laplace(frequency_hz))) == pytest.approx(
        tabled, rel=0.07
    )


def test_earth_return_agrees_with_carson_at_50_hz():
    depth_m = 658.5 * np.sqrt(100 / 50)
    carson = np.pi**2 * 50e-4 + 2j * np.pi * 50 * 2e-4 * np.log(depth_m / 1.6)
    assert complex(earth_return_impedance(laplace(50))) == pytest.approx(carson, rel=0.02)


@pytest.mark.filterwarnings("error")
def test_endless_line_shows_its_wave_impedance_without_overflow():
    wave_ohm = np.sqrt(49j / 2)
    assert complex(line_input_impedance(49j, 2, 1e4, 0.06)) == pytest.approx(wave_ohm)
    admittance = line(np.array([[49j]]), np.array([[2 + 0j]]), 1e4)
    np.testing.assert_allclose(admittance, np.eye(2) / wave_ohm)


def test_parallel():
    assert parallel(3, 6) == 2
