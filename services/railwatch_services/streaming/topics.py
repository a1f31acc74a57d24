"""A line's topics."""

from dataclasses import dataclass
from functools import lru_cache

# Room for the largest batch, even as a dead letter with its headers.
MAX_MESSAGE_BYTES = 5 * 1024 * 1024


@dataclass(frozen=True)
class Topics:
    """The names for one line. A section has the same partition number in each."""

    line: str

    @property
    def samples(self) -> str:
        """Batches from the collectors, keyed by section."""
        return f"railwatch.{self.line}.samples"

    @property
    def results(self) -> str:
        """What the workers found in each batch."""
        return f"railwatch.{self.line}.results"

    @property
    def state(self) -> str:
        """Each section's latest snapshot."""
        return f"railwatch.{self.line}.state"

    @property
    def dead_letters(self) -> str:
        """Messages that the workers could not use."""
        return f"railwatch.{self.line}.dead-letters"

    @property
    def worker_group(self) -> str:
        """The consumer group in which the line's workers share its partitions."""
        return f"railwatch-worker-{self.line}"


@lru_cache(maxsize=1 << 16)
def partition_of(key: bytes, partitions: int) -> int:
    """Return where Kafka's usual partitioner puts a key."""
    # Imported late, so that naming a topic loads no Kafka client.
    from kafka.partitioner import murmur2

    return int(murmur2(key) & 0x7FFFFFFF) % partitions
