import numpy as np
import pytest

from railwatch_kernels import planes


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("count", [0, 1, 2, 33, 1001])
def test_planes_are_as_the_schema_describes_them(width, count):
    words = np.frombuffer(np.random.default_rng(count).bytes(width * count), f"<u{width}")
    differences = np.diff(words, prepend=words.dtype.type(0))
    expected = differences.view(np.uint8).reshape(-1, width).T.tobytes()
    assert planes.split(words.tobytes(), width) == expected
    assert planes.join(expected, width) == words.tobytes()


@pytest.mark.parametrize(("size", "width"), [(3, 2), (6, 4), (6, 3), (4, 0)])
def test_broken_words_are_refused(size, width):
    for function in (planes.split, planes.join):
        with pytest.raises(ValueError, match="whole words"):
            function(bytes(size), width)


@pytest.mark.parametrize("odd", [None, 0.5, 32768, -32769, 65536, 1e30, np.nan, np.inf])
def test_codes_are_exact_only_for_16_bit_samples(odd):
    step, given = np.float32(40 / 32768), np.arange(-32768, 32768, dtype=np.float32)
    given[1234] = given[1234] if odd is None else odd
    codes = np.empty(given.size, np.int16)
    assert planes.exact_codes(given * step, step, codes) == (odd is None)
    assert odd is not None or np.array_equal(codes, given)


def test_each_row_of_codes_is_scaled_by_its_own_step():
    codes, steps = np.arange(-32768, 32768, dtype=np.int16).reshape(2, -1), [0.1, 40 / 32768]
    expected = codes.astype(np.float32) * np.float32(steps)[:, np.newaxis]
    np.testing.assert_array_equal(planes.scaled(codes, steps), expected, strict=True)
    with pytest.raises(ValueError, match="a step for each row"):
        planes.scaled(codes, [1.0])
