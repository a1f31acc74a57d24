import pytest
from click.testing import CliRunner
from kafka import KafkaAdminClient

from railwatch_services.cli import cli
from tests.support.batches import write_line


@pytest.fixture
def topics(tmp_path):
    def run(line, *options, **environment):
        path, _ = write_line(tmp_path, {"1": [{"id": "rx", "kind": "hump"}]}, line)
        return CliRunner().invoke(cli, ["topics", f"--config={path}", *options], env=environment)

    return run


@pytest.mark.servers
def test_topics_are_created_once_and_keep_their_partitions(broker, topics):
    first = topics("twice", f"--bootstrap={broker.bootstrap}", "--partitions=3")
    assert first.output.count("created, 3 partitions") == 4
    second = topics("twice", f"--bootstrap={broker.bootstrap}", "--partitions=5")
    assert second.exit_code == 0
    assert second.output.count("exists, 3 partitions") == 4


@pytest.mark.servers
def test_a_topic_with_another_number_of_partitions_is_named(broker, topics):
    with KafkaAdminClient(bootstrap_servers=broker.bootstrap) as admin:
        admin.create_topics({"railwatch.odd.state": {"num_partitions": 1, "replication_factor": 1}})
        admin.wait_for_topics(["railwatch.odd.state"], 60_000)
    refused = topics("odd", f"--bootstrap={broker.bootstrap}", "--partitions=2")
    assert refused.exit_code == 2
    assert "railwatch.odd.state has 1 partitions, but the line needs 2" in refused.output


@pytest.mark.servers
def test_more_replicas_than_brokers_are_refused(broker, topics):
    refused = topics("thrice", f"--bootstrap={broker.bootstrap}", "--replication=3")
    assert refused.exit_code == 2
    assert "ReplicationFactor" in refused.output


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--bootstrap=kafka://user:hunter2@127.0.0.1"], "expected --bootstrap as HOST:PORT"),
        (["--bootstrap=127.0.0.1:70000"], "expected --bootstrap as HOST:PORT"),
        (["--sasl=plain", "--sasl-user=me"], "RAILWATCH_SASL_PASSWORD"),
        (["--sasl-user=me"], "--sasl-user needs --sasl"),
        ([f"--tls-key={__file__}"], "--tls-key needs --tls-cert"),
        ([f"--tls-ca={__file__}"], "PEM format"),
        ([f"--tls-cert={__file__}"], "PEM format"),
    ],
)
def test_mistaken_connection_options_are_explained(topics, options, words):
    refused = topics("west", *options, RAILWATCH_SASL_PASSWORD=None)
    assert refused.exit_code == 2
    assert words in refused.output
    assert "hunter2" not in refused.output
