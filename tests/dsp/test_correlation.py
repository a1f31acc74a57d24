import numpy as np
import pytest
from scipy import signal

from railwatch.dsp import Correlator, correlate
from railwatch.errors import InputError
from tests.support import references
from tests.support.kernels import white

TYPES = [np.float32, np.complex64]


@pytest.mark.parametrize("sample_type", TYPES)
@pytest.mark.parametrize("template_type", TYPES)
def test_every_shape_of_tile(sample_type, template_type, instruction_set):
    for rows, lags in zip([1, 2, 3, 4, 5, 7] * 50, range(1, 300), strict=False):
        length = 1 + lags % 11
        samples = white(lags + length - 1, dtype=sample_type)
        templates = white(rows, length, dtype=template_type)
        expected = np.array([np.correlate(samples, template) for template in templates])
        found = correlate(samples, templates)
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert abs(found - expected).max() < 2e-5


def test_a_long_chirp_is_compressed_with_little_rounding(instruction_set):
    chirp = signal.chirp(np.arange(48_000) / 48_000, 200, 1, 8000).astype(np.float32)
    samples = np.pad(chirp, (321, 700)) + white(49_021)
    found = correlate(samples, chirp)
    expected = references.correlate(samples.astype(float), chirp.astype(float))
    assert found.argmax() == 321
    assert abs(found - expected).max() < 1e-6 * expected.max()


def test_a_stream_peaks_where_the_template_ends():
    template = white(64, dtype=np.complex64)
    samples = np.pad(1j * template, (100, 50))
    found = Correlator(template, complex_input=True).process(samples)[0]
    assert abs(found).argmax() == 163
    assert found[163] == pytest.approx(1j * np.vdot(template, template), rel=1e-5)


def test_later_changes_to_the_templates_reach_no_correlator():
    templates = np.ones(4, np.float32)
    before = Correlator(templates)
    templates *= 2
    assert Correlator(templates).process(np.ones(4))[0, -1] == 8
    assert before.process(np.ones(4))[0, -1] == 4


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Correlator([]), "shape"),
        (lambda: Correlator(np.ones((2, 2, 2))), "shape"),
        (lambda: Correlator([[1, 2], [3]]), "one length"),
        (lambda: Correlator([np.inf]), "finite"),
        (lambda: Correlator([1], step=0), "step"),
        (lambda: correlate([1, 2], [1, 2, 3]), "longer"),
    ],
)
def test_unusable_templates_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
