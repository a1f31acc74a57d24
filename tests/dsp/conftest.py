import pytest

from railwatch_kernels import simd


@pytest.fixture(params=simd.available())
def instruction_set(request):
    """Run the test once on each instruction set that this processor has."""
    before = simd.active()
    simd.select(request.param)
    yield request.param
    simd.select(before)
