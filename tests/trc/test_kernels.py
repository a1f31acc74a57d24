import numpy as np
import pytest

from railwatch.kinds.trc import window
from railwatch.kinds.trc.models import load_classifier, load_health_model
from railwatch.kinds.trc.spectrum import transform
from railwatch.kinds.trc.synthesis import Circuit, Synthesiser
from railwatch.kinds.trc.training import CLASSES
from railwatch_kernels.inference import FuzzyRules, Perceptron
from railwatch_kernels.trc_features import keyed_strengths, smooth_survey
from railwatch_kernels.trc_folding import fold
from railwatch_kernels.trc_pulses import crests, measure_pulses
from railwatch_kernels.trc_spectrum import separate, survey
from tests.support.kernels import white
from tests.support.references_trc import REFERENCES


def assert_alike(found, expected):
    if isinstance(expected, tuple):
        for part, twin in zip(found, expected, strict=True):
            assert_alike(part, twin)
    elif isinstance(expected, dict):
        assert found == pytest.approx(expected)
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    "kernel",
    [k for k in REFERENCES if hasattr(window, k.__name__)],
    ids=lambda kernel: kernel.__name__,
)
def test_agrees_with_numpy_on_every_class_of_signal(kernel, monkeypatch):
    calls = []

    def both(*arguments):
        calls.append(kernel(*arguments))
        assert_alike(calls[-1], REFERENCES[kernel](*arguments))
        return calls[-1]

    monkeypatch.setattr(window, kernel.__name__, both)
    for seed in range(40):
        random = np.random.default_rng(seed)
        circuit = Circuit.draw(random)
        reader = window.WindowReader(circuit.rate_hz, circuit.carrier_hz, circuit.keying_hz)
        maker = Synthesiser(circuit, reader.length, random)
        reader.read(maker.signal({CLASSES[seed % 5]}, beat=seed % 7 == 0))
    assert len(calls) >= 40


@pytest.mark.parametrize("length", [4, 12, 30, 36, 40, 64, 7500, 10240])
def test_the_transform_in_quarters_is_scipy_s(length):
    samples = white(length) / np.float32(length**0.5)
    assert_alike(transform(samples.copy()), REFERENCES[transform](samples))


def test_the_tuner_s_kernels_agree_with_numpy():
    table = np.abs(white(5, 5, dtype=float)) * [1, 9, 1, 1, 1]
    ours, theirs = ((np.ones(5), np.ones((5, 2))) for _ in range(2))
    smooth_survey(table, 0.4, *ours)
    REFERENCES[smooth_survey](table, 0.4, *theirs)
    assert_alike(ours, theirs)
    for columns in [0, 1], [1]:
        arguments = *ours, [0, 2, 3, 4], columns, 3.0
        assert_alike(keyed_strengths(*arguments), REFERENCES[keyed_strengths](*arguments))
    with pytest.raises(IndexError):
        keyed_strengths(*ours, [5], [0], 3.0)


def test_the_compiled_models_agree_with_numpy():
    random, network, rules = np.random.default_rng(0), load_classifier(), load_health_model()
    for inputs in random.normal(-1, 2, (20, len(window.FEATURES))):
        assert_alike(Perceptron(**vars(network)).predict(inputs), network.predict(inputs))
    rows = random.uniform(0, 1.6, (20, 3))
    assert_alike(FuzzyRules(**vars(rules)).predict(rows.tolist()), rules.predict(rows))


@pytest.mark.parametrize("value", [0.0, 1e-30, 1e11])
def test_extreme_signals_give_finite_features(value):
    reader = window.WindowReader(1100.0, 420.0, 8.0)
    noise = np.random.default_rng(0).standard_normal(reader.length, np.float32)
    for samples in (value * noise, np.full_like(noise, value)):
        assert np.isfinite(reader.read(samples).features).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30])
def test_arguments_that_make_no_sense_stay_within_the_arrays(value):
    sizes, odd = np.ones(5, np.float32), np.full((2, 5), value)
    assert survey(sizes, 1.0, odd[0], odd[0, :2]).shape == (5, 5)
    odd[0, 0] = 3.0
    assert separate(sizes.astype(np.complex64), sizes, 1.0, odd, 0, value)[0].shape[1] == 3
    lines = np.full((2, 3), value)
    cells, *_ = fold(np.ones(9, np.complex64), *[value] * 4, lines, np.ones(3), value, value)
    assert len(measure_pulses(cells)[0]) == 8


@pytest.mark.parametrize(
    "call",
    [
        lambda: survey(np.ones(2, np.float32), 1.0, np.ones(1), np.ones(2)),
        lambda: survey(np.ones(9, np.float32), 1.0, np.ones(1), np.ones(5)),
        lambda: separate(
            np.ones(8, np.complex64), np.ones(9, np.float32), 1, np.ones((1, 5)), 0, 8
        ),
        lambda: separate(
            np.ones(9, np.complex64), np.ones(9, np.float32), 1, np.ones((1, 5)), 1, 8
        ),
        lambda: fold(np.ones(3, np.complex64), 0, 1, 0, 0, np.ones((0, 3)), np.ones(1), 0, 8),
        lambda: measure_pulses(np.ones((8, 31), complex)),
        lambda: crests(np.ones(15, np.float32), 2),
    ],
)
def test_refuses_arrays_that_do_not_fit(call):
    with pytest.raises(ValueError, match="expected"):
        call()
