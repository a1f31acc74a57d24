import numpy as np
import pytest

from railwatch.kinds.traction import KIND, separation
from railwatch_kernels.traction_design import solve, weigh
from railwatch_kernels.traction_levels import convolve, held, sharpen
from tests.support.analysers import alarms, run_analyser
from tests.support.references_traction import REFERENCES
from tests.traction.currents import Current


@pytest.mark.parametrize("traction", ["ac", "dc"])
def test_each_kernel_agrees_with_numpy(traction, monkeypatch):
    called = set()

    def compared(kernel):
        def both(*arguments):
            found, expected = kernel(*arguments), np.asarray(REFERENCES[kernel](*arguments))
            # The equations are ill-conditioned, and only there may the two round apart.
            np.testing.assert_allclose(found, expected, 1e-5, 1e-3 if kernel is solve else 1e-9)
            called.add(kernel)
            return found

        return both

    for kernel in REFERENCES:
        monkeypatch.setattr(separation, kernel.__name__, compared(kernel))
    current = Current(traction=traction).tone(481, 0.6, 1, 2).tone(404, 3).tone(421, 0.5)
    output = run_analyser(KIND, current.samples, current.rate_hz, traction=traction)
    assert (called, alarms(output)) == (set(REFERENCES), {"harmonic_over_limit"})


@pytest.mark.parametrize(
    "call",
    [
        lambda: weigh(np.ones((1, 8)), np.ones(8), np.ones((1, 5))),
        lambda: weigh(np.ones((2, 8)), np.ones(9), np.ones((1, 5))),
        lambda: solve(np.ones((2, 2, 1, 8), complex), 4),
        lambda: convolve(np.ones((1, 9), complex), np.array([1]), np.ones((2, 1, 3), complex)),
        lambda: convolve(np.ones((1, 2), complex), np.array([0]), np.ones((2, 1, 3), complex)),
        lambda: sharpen(np.ones((2, 1, 3)), -1),
        lambda: held(np.ones((2, 1, 3)), 4, 0, 3),
    ],
)
def test_refuses_arrays_that_do_not_fit(call):
    with pytest.raises(ValueError, match="expected"):
        call()
