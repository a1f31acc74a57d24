"""A real Apache Kafka broker on loopback. `python -m tests.support.kafka` fetches its jars."""

import asyncio
import fcntl
import hashlib
import os
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
from kafka import KafkaProducer

from railwatch_services.streaming.reading import open_reader, partitions_of
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES
from tests.support.environment import ROOT, free_port, require_program, unavailable, wait_until

POM = Path(__file__).parent / "broker" / "pom.xml"
USER = "railwatch"
# They have the same password, and only the ACLs that a test grants.
LIMITED_USERS = [f"limited{number}" for number in range(50)]
PASSWORD = "broker-password-that-no-log-may-hold"
KEY_PASSWORD = "key-password-that-no-log-may-hold"

# A small heap and the quick compiler only: the broker shares two cores with everything else.
QUICK_JVM = ("-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


def kafka_jars():
    """Return the folder of the broker's jars, which Maven fills once for each pom."""
    folder = ROOT / ".cache" / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    folder.parent.mkdir(exist_ok=True)
    with POM.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
            command = [require_program("mvn"), "-q", "-B", "-f", POM, goal]
            maven = subprocess.run(
                [*command, f"-DoutputDirectory={partial}"], capture_output=True, text=True
            )
            if maven.returncode:
                unavailable(f"Maven could not fetch Apache Kafka:\n{maven.stdout[-2000:]}")
            partial.rename(folder)
    return folder


def make_certificates(folder):
    """Write an authority, and a broker's and a client's certificate signed by it."""
    openssl = require_program("openssl")
    folder.mkdir(parents=True, exist_ok=True)

    def issue(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key"]
        certificate = ["-x509", "-days", "2", "-subj", f"/CN={name}", "-out", f"{name}.pem"]
        command = [openssl, "req", *key, *certificate, *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    issue("ca", "-nodes", "-addext", "keyUsage=keyCertSign")
    issue("broker", "-nodes", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("client", "-passout", f"pass:{KEY_PASSWORD}", *signed)
    pair = (folder / "broker.key").read_text() + (folder / "broker.pem").read_text()
    (folder / "broker-pair.pem").write_text(pair)


def _addresses(nodes):
    found = set()
    while len(found) < 4 * nodes:
        found.add(f"127.0.0.1:{free_port()}")
    return [[found.pop() for _ in range(4)] for _ in range(nodes)]


class Broker:
    """One KRaft node that can be stopped and started again on the same ports and data.

    `bootstrap` is open to all, `tls` demands a client certificate, and `sasl` a login over TLS.
    """

    def __init__(self, folder, jvm=QUICK_JVM, node=0, quorum=None):
        self.folder = folder
        self._java = [require_program("java"), *jvm, "-cp", f"{kafka_jars()}{os.sep}*"]
        self._java.append("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")
        self._node, self._quorum = node, quorum or _addresses(nodes=1)
        self.bootstrap, self.tls, self.sasl, self._controller = self._quorum[node]
        self.settings = KafkaSettings(tuple(addresses[0] for addresses in self._quorum))
        self.process = None
        make_certificates(folder)
        (folder / "server.properties").write_text(self._properties())
        logins = [
            f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)
        ]
        arguments = ["format", "-t", "railwatchTestCluster0A", "-c", "server.properties", *logins]
        subprocess.run(
            [*self._java, "kafka.tools.StorageTool", *arguments],
            cwd=folder,
            check=True,
            capture_output=True,
        )

    def _properties(self):
        clients = f"PLAINTEXT://{self.bootstrap},SSL://{self.tls},SASL_SSL://{self.sasl}"
        login = "listener.name.sasl_ssl.{}.sasl.jaas.config=org.apache.kafka.common.security.{};"
        users = " ".join(f'user_{name}="{PASSWORD}"' for name in (USER, *LIMITED_USERS))
        voters = ",".join(f"{n + 1}@{addresses[3]}" for n, addresses in enumerate(self._quorum))
        return f"""
            process.roles=broker,controller
            node.id={self._node + 1}
            controller.quorum.voters={voters}
            controller.listener.names=CONTROLLER
            listeners={clients},CONTROLLER://{self._controller}
            advertised.listeners={clients}
            listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,\
                SASL_SSL:SASL_SSL
            log.dirs=data
            num.network.threads=1
            socket.request.max.bytes=20000000
            num.io.threads=2
            log.cleaner.dedupe.buffer.size=4000000
            log.index.size.max.bytes=1000000
            offsets.topic.replication.factor={len(self._quorum)}
            offsets.topic.num.partitions=1
            transaction.state.log.replication.factor=1
            transaction.state.log.min.isr=1
            transaction.state.log.num.partitions=1
            group.initial.rebalance.delay.ms=0
            group.min.session.timeout.ms=1000
            broker.heartbeat.interval.ms=500
            ssl.keystore.type=PEM
            ssl.keystore.location=broker-pair.pem
            ssl.truststore.type=PEM
            ssl.truststore.location=ca.pem
            listener.name.ssl.ssl.client.auth=required
            sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
            {login.format("plain", f"plain.PlainLoginModule required {users}")}
            authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
            super.users=User:ANONYMOUS;User:{USER};User:CN=client
            {login.format("scram-sha-256", "scram.ScramLoginModule required")}
            {login.format("scram-sha-512", "scram.ScramLoginModule required")}
        """

    def launch(self):
        with (self.folder / "broker.log").open("ab") as log:
            command = [*self._java, "kafka.Kafka", "server.properties"]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.launch()
        try:
            wait_until(self._answers, "the broker to start", timeout_s=240)
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def down(self):
        """Kill the broker for the length of the block."""
        self.kill()
        try:
            yield
        finally:
            self.start()

    def write(self, topic, messages, partition=None):
        """Append (key, value) pairs, which may have headers as a third."""
        producer = KafkaProducer(
            bootstrap_servers=self.bootstrap, max_request_size=MAX_MESSAGE_BYTES, batch_size=1 << 18
        )
        with closing(producer):
            answers = [
                producer.send(topic, value, key, *headers, partition=partition)
                for key, value, *headers in messages
            ]
            for answer in answers:
                answer.get(timeout=120)

    def read(self, topic):
        """Return every record that a topic holds now, each partition's in order."""
        return asyncio.run(self._read(topic))

    async def _read(self, topic):
        async with open_reader(self.settings, group=None) as reader, asyncio.timeout(120):
            partitions = await partitions_of(reader, topic)
            ends = await reader.end_offsets(partitions)
            reader.assign(partitions)
            records = []
            while any([await reader.position(tp) < end for tp, end in ends.items()]):
                for fetched in (await reader.getmany(timeout_ms=100)).values():
                    records += fetched
            return records

    def committed(self, group, topic):
        """Return a group's stored offset for each partition, or None where it has none."""

        async def ask():
            async with open_reader(self.settings, group) as reader, asyncio.timeout(120):
                return [await reader.committed(tp) for tp in await partitions_of(reader, topic)]

        return asyncio.run(ask())

    def _answers(self):
        if self.process.poll() is not None:
            pytest.fail(f"the broker exited:\n{(self.folder / 'broker.log').read_text()}")
        host, port = self.bootstrap.split(":")
        api_versions_request = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
        try:
            with socket.create_connection((host, int(port)), timeout=2) as connection:
                connection.sendall(api_versions_request)
                return bool(connection.recv(4))
        except OSError:
            return False

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


@contextmanager
def cluster(folder, nodes):
    """Run several brokers, each of which is a controller too."""
    quorum, jvm = _addresses(nodes), ("-Xmx320m", *QUICK_JVM[1:])
    brokers = [Broker(folder / str(node), jvm, node, quorum) for node in range(nodes)]
    with ExitStack() as running:
        # None answers until a majority runs.
        for broker in brokers:
            broker.launch()
            running.callback(broker.kill)
        yield [broker.start() for broker in brokers]


_SHARED = pytest.StashKey()


@pytest.fixture(scope="session")
def broker(pytestconfig, tmp_path_factory):
    """The test run's one broker, wherever this is imported. Each test takes a line of its own."""
    if _SHARED not in pytestconfig.stash:
        pytestconfig.stash[_SHARED] = Broker(tmp_path_factory.mktemp("kafka")).start()
        pytestconfig.add_cleanup(pytestconfig.stash[_SHARED].kill)
    return pytestconfig.stash[_SHARED]


if __name__ == "__main__":
    print(kafka_jars())
