import math

import numpy as np
import pytest

from railwatch_kernels.rounding import to_digits, to_places

_RANDOM = np.random.default_rng(0)
VALUES = [
    *(_RANDOM.standard_normal(2000) * 10.0 ** _RANDOM.integers(-20, 20, 2000)).tolist(),
    # Ties in decimal, which binary puts a little to either side.
    *(whole / 10**places for whole in range(5, 3000, 10) for places in (1, 3, 5)),
    *(math.nextafter(10.0**power, side) for power in range(-6, 7) for side in (0, math.inf)),
    *(0.0, -0.0, -1.0, -1e-9, 5e-324, 1.7e308, math.inf, -math.inf, math.nan),
]


@pytest.mark.parametrize("places", [-2, 0, 2, 4, 15, 20])
def test_places_are_those_of_round(places):
    assert [repr(to_places(v, places)) for v in VALUES] == [repr(round(v, places)) for v in VALUES]


@pytest.mark.parametrize("digits", [1, 3, 5, 12])
def test_digits_are_those_of_a_format(digits):
    expected = [repr(float(f"{value:.{digits}g}")) for value in VALUES]
    assert [repr(to_digits(value, digits)) for value in VALUES] == expected
