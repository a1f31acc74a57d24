"""The kernels run without bounds checks, so each entry refuses arrays that do not fit."""

import numpy as np
import pytest

from railwatch_kernels import simd
from railwatch_kernels.fir import Cascade, Oscillators, Stage
from railwatch_kernels.packets import decompose, merge

ones = np.ones


def two_rows():
    return Stage(ones((1, 2, 1, 5)), 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Stage(ones((1, 1, 1, 0)), 1), "weights"),
        (lambda: Stage(ones((1, 1, 1, 4)), 0), "decimate"),
        (lambda: Cascade([]), "stages"),
        (lambda: Cascade([None]), "stages"),
        (lambda: Cascade([two_rows(), two_rows()]), "stage 1"),
        (lambda: Cascade([two_rows()], [0, 2]), "plane"),
        (lambda: Cascade([two_rows()], [0, 1], Oscillators([1, 2])), "oscillator"),
        (lambda: Cascade([two_rows()]).seek(-1), "sample -1"),
        (lambda: Cascade([two_rows()]).process(ones(8, np.int8)), "float32"),
        (lambda: Cascade([two_rows()]).process(ones(8, np.float32)[::2]), "contiguous"),
        (lambda: decompose(ones((2, 4)), ones(3), ones(8), ones((3, 8))), "power of two"),
        (lambda: decompose(ones((2, 4)), ones(2), ones(8), ones((2, 8))), "fit"),
        (lambda: decompose(ones((2, 4)), ones(3), ones(8), ones((2, 7))), "fit"),
        (lambda: merge(ones((2, 4)), ones((2, 8)), 0, ones((1, 8))), "dilation"),
        (lambda: merge(ones((2, 4)), ones((2, 8)), 1, ones((2, 8))), "children"),
        (lambda: simd.select("mmx"), "not mmx"),
    ],
)
def test_misfits_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_widest_instruction_set_is_the_default():
    assert simd.active() == simd.available()[-1]
