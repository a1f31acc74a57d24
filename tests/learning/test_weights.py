import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.learning.weights import load_weights, save_weights

VERSION_1 = '{"version": 1, "model": "toy", "arrays": {\n  "bias": [[0.5, -2.0]]\n}}\n'


def test_opens_a_version_1_file(tmp_path):
    (tmp_path / "toy.json").write_text(VERSION_1)
    assert load_weights(tmp_path / "toy.json", "toy")["bias"].tolist() == [[0.5, -2.0]]


def test_round_trip_is_exact(tmp_path):
    weights = np.random.default_rng(0).normal(size=(3, 4))
    save_weights(tmp_path / "toy.json", "toy", {"weights": weights})
    assert np.array_equal(load_weights(tmp_path / "toy.json", "toy")["weights"], weights)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"version": 2}', "format version 2"),
        (VERSION_1.replace("toy", "other"), "holds the model 'other'"),
        (VERSION_1.replace("0.5", "NaN"), "not finite"),
        (VERSION_1.replace("0.5", '"x"'), "damaged"),
        (VERSION_1[:40], "damaged"),
        ("[]", "damaged"),
        (None, "cannot read"),
    ],
)
def test_refuses_what_it_cannot_use(tmp_path, content, cause):
    if content:
        (tmp_path / "toy.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_weights(tmp_path / "toy.json", "toy")
