import pytest
from aiokafka.partitioner import DefaultPartitioner

from railwatch_services.streaming.topics import partition_of


@pytest.mark.parametrize("count", [1, 4, 12])
def test_a_section_goes_where_another_client_would_put_it(count):
    keys, partitions = [f"{number}П".encode() for number in range(50)], list(range(count))
    expected = [DefaultPartitioner()(key, partitions, partitions) for key in keys]
    assert [partition_of(key, count) for key in keys] == expected
