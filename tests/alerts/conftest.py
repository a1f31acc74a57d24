import pytest

from tests.support.desk import Bench


@pytest.fixture
def make_bench(tmp_path):
    benches = []

    def make(*arguments, **options):
        benches.append(Bench(tmp_path / f"desk-{len(benches)}", *arguments, **options))
        return benches[-1]

    yield make
    for bench in benches:
        bench.close()


@pytest.fixture
def bench(make_bench):
    return make_bench()
