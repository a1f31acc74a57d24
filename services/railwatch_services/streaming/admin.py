"""Creates a line's topics."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kafka import KafkaAdminClient
from kafka.errors import KafkaError, TopicAlreadyExistsError, TopicAuthorizationFailedError

from railwatch.errors import InputError
from railwatch_services.streaming.outage import (
    MissingAcl,
    describe_failure,
    is_not_allowed,
    require_topic,
)
from railwatch_services.streaming.settings import RETRY_S, KafkaSettings
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES, Topics

_MINUTE_MS = 60_000
_HOUR_MS = 60 * _MINUTE_MS
_DAY_MS = 24 * _HOUR_MS
_CONNECT_TIMEOUT_MS = 5000
_READY_TIMEOUT_MS = 60_000


@dataclass(frozen=True)
class Layout:
    """How a line's topics are spread and how long samples stay."""

    partitions: int = 12
    replication: int = 1
    keep_samples_h: int = 24


@dataclass(frozen=True)
class TopicReport:
    """A topic as it now stands."""

    name: str
    partitions: int
    created: bool


def create_topics(
    kafka: KafkaSettings, lines: Sequence[str], layout: Layout, wait_s: float
) -> list[TopicReport]:
    """Create the topics that are missing, and leave the others as they are."""
    with _connect(kafka, wait_s) as admin:
        try:
            return [report for line in lines for report in _create(admin, Topics(line), layout)]
        except (KafkaError, MissingAcl) as error:
            raise InputError(f"Kafka refused the topics: {describe_failure(error)}") from error


def check_topic(kafka: KafkaSettings, name: str, timeout_ms: int) -> None:
    """Raise TopicsNotReady, with the reason, unless this login can see the topic."""
    with KafkaAdminClient(**kafka.client_arguments(), bootstrap_timeout_ms=timeout_ms) as admin:
        (topic,) = admin.describe_topics([name])
    require_topic(name, topic["error_code"], len(topic["partitions"]))


def _connect(kafka: KafkaSettings, wait_s: float) -> KafkaAdminClient:
    deadline_s = time.monotonic() + wait_s
    while True:
        try:
            return KafkaAdminClient(
                **kafka.client_arguments(),
                client_id="railwatch-topics",
                bootstrap_timeout_ms=_CONNECT_TIMEOUT_MS,
            )
        except (KafkaError, OSError) as error:
            if time.monotonic() >= deadline_s:
                raise InputError(
                    f"cannot reach Kafka at {kafka} ({describe_failure(error)}); "
                    "check --bootstrap and the TLS and SASL options"
                ) from error
        time.sleep(RETRY_S)


def _create(admin: KafkaAdminClient, topics: Topics, layout: Layout) -> Iterator[TopicReport]:
    wanted = _settings(topics, layout)
    counts = {}
    for topic in admin.describe_topics(list(wanted)):
        if topic["error_code"] == TopicAuthorizationFailedError.errno:
            raise MissingAcl("Describe", topic["name"])
        if topic["partitions"]:
            counts[topic["name"]] = len(topic["partitions"])
    # A section's state lives in the partition of its samples, so the samples topic sets the count.
    partitions = counts.get(topics.samples, layout.partitions)
    for name, settings in wanted.items():
        if counts.get(name, partitions) != partitions:
            raise InputError(
                f"{name} has {counts[name]} partitions, but the line needs {partitions}; "
                "give all of its topics the same number"
            )
        created = name not in counts and _create_one(admin, name, partitions, layout, settings)
        yield TopicReport(name, partitions, created)
    admin.wait_for_topics(list(wanted), _READY_TIMEOUT_MS)


def _create_one(
    admin: KafkaAdminClient, name: str, partitions: int, layout: Layout, settings: dict[str, object]
) -> bool:
    shared = {
        "max.message.bytes": MAX_MESSAGE_BYTES,
        # An acknowledged write is on two brokers where that still lets one fail.
        "min.insync.replicas": 2 if layout.replication > 2 else 1,
        # Retention must not depend on a trackside computer's clock.
        "message.timestamp.type": "LogAppendTime",
    }
    topic = {
        "num_partitions": partitions,
        "replication_factor": layout.replication,
        "configs": {key: str(value) for key, value in (shared | settings).items()},
    }
    try:
        admin.create_topics({name: topic})
    except TopicAlreadyExistsError:
        return False
    except KafkaError as error:
        if is_not_allowed(error):
            raise MissingAcl("Create", name) from error
        raise
    return True


def _settings(topics: Topics, layout: Layout) -> dict[str, dict[str, object]]:
    return {
        topics.samples: {"retention.ms": layout.keep_samples_h * _HOUR_MS, "segment.ms": _HOUR_MS},
        topics.results: {"retention.ms": 7 * _DAY_MS, "segment.ms": _DAY_MS},
        topics.dead_letters: {"retention.ms": 14 * _DAY_MS, "segment.ms": _DAY_MS},
        # A worker reads a whole partition to take it over, so old snapshots must go soon.
        topics.state: {
            "cleanup.policy": "compact,delete",
            "retention.ms": 30 * _DAY_MS,
            "segment.ms": 5 * _MINUTE_MS,
        },
    }
