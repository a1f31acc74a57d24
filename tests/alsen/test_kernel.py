import numpy as np
import pytest

from railwatch_kernels.alsen_frames import find_frames
from tests.alsen.signals import steps_deg


def test_a_frame_is_found_at_the_very_end_of_what_may_be_searched():
    symbols = 2 * np.exp(1j * np.radians(np.cumsum([0, 0, 0, *steps_deg(2, 3), 0, 0])))
    words = np.full(256, -1, np.int8)
    words[[0x2C, 0x32]] = 2, 3
    baseband = np.repeat(symbols, [8] * 12 + [9]).astype(np.complex64)
    ((start, high, low, size, turn, _),) = find_frames(baseband, 16, 9, 8.0, words, 0.3)
    assert (start, high, low, size, turn) == pytest.approx((23.5, 2, 3, 2.1, 0), abs=0.15)


@pytest.mark.parametrize(("first", "count"), [(15, 10), (16, 105), (16, -1)])
def test_the_kernel_refuses_what_would_take_it_out_of_bounds(first, count):
    baseband, words = np.ones(200, np.complex64), np.zeros(256, np.int8)
    assert find_frames(baseband, 16, 104, 8.0, words - 1, 1.0) == []
    with pytest.raises(ValueError, match="expected"):
        find_frames(baseband, first, count, 8.0, words, 1.0)
