import contextlib
import copy
from collections import Counter

import numpy as np
import pytest

from railwatch.kinds.alsn import KIND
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
EVIDENCE = white(40).clip(-1, 1)
PENALTIES = np.arange(5, dtype=np.float32)


def trials():
    for seed, code in enumerate(SIX_CODES):
        yield CONDITIONS[seed % 3](code, np.random.default_rng(seed))


def assert_alike(found, expected):
    if isinstance(expected, tuple | list):
        for part, twin in zip(found, expected, strict=True):
            assert_alike(part, twin)
    elif expected is not None:
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)


def test_every_call_of_a_kernel_agrees_with_numpy():
    calls = Counter()

    def beside_its_reference(kernel):
        def both(*arguments):
            twins = copy.deepcopy(arguments)
            found = kernel(*arguments)
            assert_alike(found, REFERENCES[kernel](*twins))
            assert_alike(arguments, twins)
            calls[kernel] += 1
            return found

        return both

    with on_references({kernel: beside_its_reference(kernel) for kernel in REFERENCES}):
        for trial in trials():
            run_analyser(KIND, trial.samples, trial.rate_hz)
    assert all(calls[kernel] >= 20 for kernel in REFERENCES)


def test_the_analyser_reads_the_same_on_the_references():
    for trial in trials():
        compiled = readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))
        with on_references():
            plain = readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))
        assert compiled
        assert plain == [(pytest.approx(start_s, abs=1e-3), *rest) for start_s, *rest in compiled]


def test_the_fit_parts_pulses_from_a_larger_background():
    index = np.arange(120)
    pulse = np.clip(np.minimum(index - 40, 80 - index) / 4 + 0.5, 0, 1) * (1 + 1j)
    values = (pulse + 9j * np.sin(index / 60)).astype(np.complex64)
    cleaned, amplitudes, *_ = cycles.fit_pulses(values, 0, [40, 80], 0, 1, 2.0, 3, 1e-4, 0.0, 0.0)
    assert amplitudes == [pytest.approx(1 + 1j, abs=0.01)]
    np.testing.assert_allclose(cleaned, pulse, atol=0.02)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cycles.fit_pulses(VALUES, 40, [5, 9], 0, 1, 2, 1, 1, 0, 0),
        lambda: cycles.fit_pulses(VALUES, 0, [5, 9], 0, 1, 2, 21, 1, 0, 0),
        lambda: cycles.fit_pulses(VALUES, 0, [5, np.nan], 0, 1, 2, 1, 1, 0, 0),
        lambda: cycles.fit_pulses(VALUES, 0, range(8), 0, 1, 2, 1, 1, 0, 0),
        lambda: cycles.roughness(VALUES, 20),
        lambda: cycles.weigh_evidence(VALUES, 41, 1, 1, 0.5, 2, 1),
        lambda: cycles.align_patterns(
            EVIDENCE, 1, 0, np.array([[0, 9]]), np.ones(50, np.float32), 1, 1, 1, 0, 1
        ),
        lambda: cycles.tally_evidence(EVIDENCE, [1, 2, 3], 0, 1),
        lambda: cycles.measure_edges(VALUES, [5, 9], 0, 1, [], 0, 1, 1),
        lambda: cycles.measure_edges(VALUES, [5, 9], 0, 1, [1], 0, 1, np.nan),
        lambda: samples.switch_relay(VALUES, np.zeros(1), 1, 1, 1, 1, 0),
        lambda: samples.subtract_pulses(EVIDENCE.copy(), [0, np.inf], 0, 1, [1], [0], 0, 0),
        lambda: samples.packet_power(EVIDENCE[None], 41, np.zeros(1, int), 4),
        lambda: samples.peak_power(EVIDENCE, 0),
    ],
)
def test_arguments_that_do_not_fit_are_refused(call):
    with pytest.raises(ValueError, match="expected"):
        call()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("edges", [[5, 9], [-900, 900], [30, 2, 2, 1]])
def test_values_that_make_no_sense_stay_within_the_arrays(value, edges):
    values = np.where(np.arange(40) % 3, VALUES, np.complex64(value))
    cleaned, amplitudes, *_ = cycles.fit_pulses(values, 0, edges, 0, 1, 2, 20, 0, value, 1)
    evidence = cycles.weigh_evidence(cleaned, 0, 1, 2, 0.5, value, 50)
    aligned = cycles.align_patterns(
        evidence, value, 3, np.abs([edges]), PENALTIES, 2, 50, 50, 0, 1
    )[2]
    with contextlib.suppress(ValueError):
        cycles.measure_edges(cleaned, edges, 0, 1, amplitudes, value, 3, value)
    cycles.roughness(values, 1)
    assert len(aligned) + 1 == len(cycles.tally_evidence(evidence, edges, 0, 1)[0])
