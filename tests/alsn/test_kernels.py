import copy
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from railwatch.kinds.alsn import KIND
from railwatch.kinds.alsn.fitting import Fit, backgrounds_for, fitter_for
from railwatch_kernels import alsn_cycles as cycles
from railwatch_kernels import alsn_samples as samples
from tests.alsn import conditions
from tests.alsn.signals import SIX_CODES, readings_of
from tests.support.analysers import run_analyser
from tests.support.kernels import white
from tests.support.references import on_references
from tests.support.references_alsn import REFERENCES

CONDITIONS = (conditions.power_line, conditions.magnetisation, conditions.white_noise)
VALUES = white(40, dtype=np.complex64)
SAMPLES = white(40)
FITTER = fitter_for(80.0, 0.0)
STEADY, DRIFTING, _, SWELLING = backgrounds_for(50.0)
ROW = white(400, dtype=np.complex64)


def trials():
    for seed, code in enumerate(SIX_CODES):
        yield CONDITIONS[seed % 3](code, np.random.default_rng(seed))


def assert_alike(found, expected):
    if isinstance(expected, tuple | list):
        for part, twin in zip(found, expected, strict=True):
            assert_alike(part, twin)
    elif expected is None or found is None:
        assert found is expected
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)


def test_every_call_of_a_kernel_agrees_with_numpy():
    calls = Counter()

    def beside(kernel, reference):
        def both(*arguments):
            twins = copy.deepcopy(arguments)
            found = kernel(*arguments)
            assert_alike(found, reference(*twins))
            assert_alike(arguments, twins)
            calls[kernel.__name__] += 1
            return found

        return both

    def both_fitters(**rules):
        ours, theirs = cycles.CycleFitter(**rules), REFERENCES[cycles.CycleFitter](**rules)
        return SimpleNamespace(
            settle=beside(ours.settle, theirs.settle), hold=beside(ours.hold, theirs.hold)
        )

    pairs = {kernel: beside(kernel, twin) for kernel, twin in REFERENCES.items()}
    with on_references(pairs | {cycles.CycleFitter: both_fitters}):
        for trial in trials():
            run_analyser(KIND, trial.samples, trial.rate_hz)
        fitter, row = fitter_for(80.0, 0.0), ROW / 4 + np.float32(np.arange(400) // 20 % 3 == 1)
        for start_s in np.linspace(-0.2, 4.9, 25).tolist():
            fitter.hold(row, 0, [start_s, start_s + 0.25], DRIFTING, 0.1, 1, 0, 0.5, 1.5)
    assert len(calls) == len(REFERENCES) + 1
    assert min(calls.values()) >= 20, calls


def test_the_analyser_reads_the_same_on_the_references():
    for trial in trials():
        compiled = readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))
        with on_references():
            plain = readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))
        assert compiled
        assert plain == [(pytest.approx(start_s, abs=1e-3), *rest) for start_s, *rest in compiled]


def test_the_fit_parts_a_pulse_from_a_larger_background():
    time_s = np.arange(200) / 80
    pulse = np.clip(np.minimum(time_s - 1, 1.23 - time_s) / 0.06 + 0.5, 0, 1) * (1 + 1j)
    row = (pulse + 9j * np.sin(time_s / 2)).astype(np.complex64)
    fit = Fit(row, 80, *FITTER.settle(row, 0, [1.02, 1.27], DRIFTING, 0, 0))
    assert (fit.kind, fit.crossings_s) == (0, pytest.approx([1, 1.23], abs=0.002))
    assert (*fit.levels, *fit.phases) == pytest.approx((2**0.5, np.pi / 4), abs=0.02)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fitter_for(500.0, 0.0),
        lambda: fitter_for(1.0, 0.0),
        lambda: FITTER.settle(ROW, 0, [1, np.nan], STEADY, 0, 0),
        lambda: FITTER.settle(ROW, 0, range(8), STEADY, 0, 0),
        lambda: FITTER.settle(ROW, 0, [1, 2, 3], STEADY, 0, 0),
        lambda: FITTER.settle(ROW, 0, [0.5, 4.5], SWELLING, 0, 0),
        lambda: FITTER.settle(ROW, 900, [1, 2], STEADY, 0, 0),
        lambda: FITTER.hold(ROW, 0, [1, 2], STEADY, 0, 0, 0, 0, 1),
        lambda: cycles.roughness(VALUES, 20),
        lambda: samples.count_pulses(VALUES, 0, 1, np.zeros(1), [], (1,) * 13),
        lambda: samples.subtract_pulses(SAMPLES.copy(), [0, np.inf], 0, 1, [1], [0], 0, 0),
        lambda: samples.packet_power(SAMPLES[None], 41, np.zeros(1, int), 4),
        lambda: samples.floors_and_excess(np.ones((2, 0)), 1),
        lambda: samples.peak_power(SAMPLES, 0),
    ],
)
def test_arguments_that_do_not_fit_are_refused(call):
    with pytest.raises(ValueError, match="expected"):
        call()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("edges", [[1, 1.2], [-0.09, 2.9], [3, 0.2, 4.9, 2.9], [4.7, 4.99]])
def test_values_that_make_no_sense_stay_within_the_arrays(value, edges):
    row = np.where(np.arange(400) % 3, ROW, np.complex64(value))
    for shape in STEADY, SWELLING:
        FITTER.settle(row, 0, edges, shape, value, value)
        held = Fit(row, 80, *FITTER.hold(row, 0, edges, shape, value, value, 0, 1, 2))
        assert len(held.pulse_s) == len(held.crossings_s) + 1 == len(edges) + 1
    cycles.roughness(row, 1)
