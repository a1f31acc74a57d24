import numpy as np
import pytest

from railwatch_kernels.normal_equations import solve_free


@pytest.mark.parametrize("size", [0, 1, 5, 47])
def test_the_free_unknowns_are_solved_as_lapack_solves_them(size):
    rng = np.random.default_rng(size)
    jacobian = rng.standard_normal((96, size)) * 10 ** rng.uniform(-2, 3, size)
    curvature, downhill = jacobian.T @ jacobian + np.eye(size), rng.standard_normal(size)
    free = rng.random(size) < 0.8
    expected = np.zeros(size)
    expected[free] = np.linalg.solve(curvature[free][:, free], downhill[free])
    np.testing.assert_allclose(solve_free(curvature, downhill, ~free), expected, rtol=1e-8)


def test_shapes_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="square"):
        solve_free(np.eye(3), np.ones(4), np.zeros(4, bool))
