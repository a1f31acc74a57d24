import numpy as np
import pytest

from railwatch.circuit import (
    STANDARD_RAILS,
    break_impedance,
    laplace,
    line_input_impedance,
    parallel,
)
from railwatch.circuit.rails import earth_return_impedance
from railwatch_kernels.line_fit import FAULTS, FaultedLine, log_misfits, step_terms
from railwatch_kernels.normal_equations import NormalEquations
from railwatch_kernels.shot_edges import novel_bins, step_changes
from tests.support.kernels import white

FREQUENCY_HZ = np.geomspace(0.05, 1e6, 24)
S = laplace(FREQUENCY_HZ)
SERIES = STANDARD_RAILS.impedance(S) * np.array([[1], [0.05], [0.02j]])
CAPACITANCES = np.array([0.6, 0.0, 0.3])
LENGTH_KM = 1.3
POINT = np.array([0.7, 0.4, 0.3, 2.0, 0.0, 0.8, -0.5])


def faulted(fault):
    return FaultedLine(fault, LENGTH_KM, SERIES, CAPACITANCES, S * 1e-6, earth_return_impedance(S))


def by_the_circuit_model(fault, point):
    """Return the impedance at the feed and at the fault."""
    log_ballast, position, measure, log_load = point[:4]
    shares = np.r_[1, point[5:]]
    line = shares @ SERIES, np.exp(-log_ballast) + S * 1e-6 * (shares @ CAPACITANCES)
    before_km, after_km = position * LENGTH_KM, (1 - position) * LENGTH_KM
    beyond = line_input_impedance(*line, after_km, np.exp(log_load))
    earthed = break_impedance(S, line[0], np.exp(log_ballast - measure), before_km, after_km)
    end_ohm = {
        "none": beyond,
        "shunt": parallel(measure, beyond),
        "last_shunt": measure,
        "leak": parallel(np.exp(measure), beyond),
        "open": 1e9,
        "resistive_gap": np.exp(measure) + beyond,
        "earthed_gap": earthed + beyond,
    }[fault]
    return line_input_impedance(*line, before_km, end_ohm), end_ohm


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulted_line_shows_what_the_circuit_model_gives(fault):
    at_feed, at_fault = by_the_circuit_model(fault, POINT)
    np.testing.assert_allclose(faulted(fault).impedance(POINT)[0], at_feed, rtol=1e-9)
    wave_ohm, per_km, end_ohm = faulted(fault).waves(POINT)
    np.testing.assert_allclose(end_ohm, at_fault, rtol=1e-9)
    np.testing.assert_allclose(wave_ohm * per_km, np.r_[1, POINT[5:]] @ SERIES, rtol=1e-9)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_row_of_a_grid_is_one_combination(fault):
    axes = (
        np.array([-1.0, 2.0]),
        np.array([0.1, 0.5, 0.9]),
        np.array([0.2, 1.0]),
        np.array([1.0, 4]),
    )
    points = np.stack(np.meshgrid(*axes, [0], [0], [0], indexing="ij"), axis=-1).reshape(-1, 7)
    expected = [by_the_circuit_model(fault, point)[0] for point in points]
    np.testing.assert_allclose(faulted(fault).on_grid(*axes), expected, rtol=1e-9)


# The earth's path takes the leakage's real part, so there its slope is only close.
@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "earthed_gap"])
def test_the_nudged_rows_give_the_slope_against_every_unknown(fault):
    spread, step = np.array([1.3, 0.4, 0.4, 0.05, 1e-3, 1, 1]), 1e-6
    rows = faulted(fault).nudged(POINT, spread, step)
    moved = [by_the_circuit_model(fault, POINT + nudge)[0] for nudge in np.diag(step * spread)]
    np.testing.assert_allclose(rows[1:] / rows[0], moved / rows[0], rtol=0, atol=1e-3 * step)


def test_the_misfits_are_those_of_log_magnitude_and_phase():
    measured, errors = SERIES[0], np.linspace(0.01, 0.02, len(S))
    logs, gains = 1e-3 * white(2, len(S), dtype=complex), np.array([1.0, 1.1])
    seen = gains[:, None] * measured * (1 + S * 2e-9)
    found = log_misfits(seen * np.exp(logs), gains, measured, FREQUENCY_HZ, 2e-9, errors)
    np.testing.assert_allclose(found, (logs / errors).view(float), atol=1e-5)


def test_a_pole_s_terms_add_up_to_its_causal_step_response():
    poles, time_s = np.array([10.0, 1e3, 1e6]), np.array([-0.1, -1e-4, 1e-4, 0.01, 3.0])
    constant, even, odd = np.split(step_terms(poles, time_s), [1, 4])
    assert constant.tolist() == [[0, 0, 1, 1, 1]]
    expected = -np.expm1(-np.outer(poles, np.maximum(time_s, 0)))
    np.testing.assert_allclose(even + odd, expected, atol=1e-15)


@pytest.mark.parametrize(("count", "window"), [(2, 5), (30, 1), (30, 40), (900, 64)])
def test_a_change_is_the_mean_after_less_the_mean_before(count, window):
    samples = white(count).astype(float) + 3
    expected = [
        samples[at : at + window].mean() - samples[max(0, at - window) : at].mean()
        for at in range(1, count)
    ]
    np.testing.assert_allclose(step_changes(np.float32(samples), window), expected, atol=1e-6)


def test_the_novel_bins_are_those_that_sorting_finds():
    spectra = white(2, 50, 33, dtype=np.complex64) * np.exp(white(50, 33)) * np.float32(1e15)
    level = np.abs(spectra.astype(complex)).prod(axis=0)
    novel = level > 16 * np.sort(level, axis=0)[39] + 1e-3 * level.max()
    expected = np.where(novel.any(axis=1), (level * novel).argmax(axis=1), -1)
    assert 5 < np.count_nonzero(expected < 0) < 45
    assert novel_bins(spectra, 0.8, 16, 1e-3).tolist() == expected.tolist()


def system(size):
    rng = np.random.default_rng(size)
    jacobian = rng.standard_normal((96, size)) * 10 ** rng.uniform(-2, 3, size)
    return jacobian.T @ jacobian + np.eye(size), rng.standard_normal(size), rng.random(size) < 0.8


@pytest.mark.parametrize("size", [0, 1, 5, 47])
def test_the_free_unknowns_are_solved_as_lapack_solves_them(size):
    curvature, downhill, free = system(size)
    room = np.where(free, np.inf, 0)
    equations = NormalEquations(curvature, downhill, -room, room)
    expected, square = np.zeros(size), curvature[free][:, free]
    expected[free] = np.linalg.solve(square, downhill[free])
    np.testing.assert_allclose(equations.solve(downhill), expected, rtol=1e-8)
    assert equations.log_volume() == pytest.approx(np.linalg.slogdet(square)[1])


def test_a_step_stops_at_the_bounds_and_the_other_unknowns_follow():
    curvature, downhill, free = system(12)
    damped = curvature + np.diag(0.1 * curvature.diagonal() + 2)
    expected = np.linalg.solve(damped, downhill)
    room = np.where(free, np.inf, np.abs(expected) / 2)
    equations = NormalEquations(curvature, downhill, -room, room)
    expected = np.where(free, 0, expected / 2)
    expected[free] = np.linalg.solve(damped[free][:, free], (downhill - damped @ expected)[free])
    np.testing.assert_allclose(equations.step(0.1, 2), expected, rtol=1e-8)
    assert (equations.solve(downhill) != 0).tolist() == free.tolist() != [True] * 12


@pytest.mark.parametrize(
    "call",
    [
        lambda: NormalEquations(np.eye(3), np.ones(4), np.ones(4), np.ones(4)),
        lambda: NormalEquations(np.eye(3), np.ones(3), np.ones(3), np.ones(3)).solve(np.ones(2)),
        lambda: FaultedLine("leak", 1, SERIES, CAPACITANCES[:2], S, S),
        lambda: faulted("leak").impedance(POINT[:-1]),
        lambda: faulted("leak").nudged(POINT, POINT[:-1], 1e-6),
        lambda: log_misfits(SERIES, np.ones(2), S, FREQUENCY_HZ, 0, FREQUENCY_HZ),
        lambda: novel_bins(white(1, 5, 5, dtype=np.complex64), 0.8, 16, 0),
        lambda: step_changes(white(1), 3),
    ],
)
def test_shapes_that_do_not_match_are_refused(call):
    with pytest.raises(ValueError, match="expected"):
        call()
