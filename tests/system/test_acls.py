"""The ACLs of the manual's table are enough, and one that is missing is named."""

import itertools
import json
import re
import urllib.error

import pytest
from click.testing import CliRunner
from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from railwatch_services.cli import cli
from tests.support.batches import write_line
from tests.support.environment import ROOT
from tests.support.kafka import LIMITED_USERS, PASSWORD
from tests.support.monitoring import get_json
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

SECTIONS = {"1П": [{"id": "rx", "kind": "trc"}]}
SOURCE = ["--simulate", "--pace=fast", "--duration=3"]
SECRETS = {"RAILWATCH_SASL_PASSWORD": PASSWORD}
_ROW = re.compile(r"^\| `([\w-]+)` \| ([\w, ]+) \| (topic|group) \| `([^`]+)` \|", re.MULTILINE)
DOCUMENTED = [
    (command, operation, kind, name)
    for command, operations, kind, name in _ROW.findall(
        (ROOT / "docs/operate/access.md").read_text()
    )
    for operation in operations.split(", ")
]
_users, _numbers = iter(LIMITED_USERS), itertools.count()


def log_in(plant, command, without=None):
    """Return the options of a new login that has this command's ACLs."""
    user, acls = next(_users), []
    for row in DOCUMENTED:
        if row[0] == command and row != without:
            _, operation, kind, name = row
            names = [name.replace("LINE", plant.line.line)]
            if name.endswith("*"):
                ends = "samples", "results", "state", "dead-letters"
                names = [names[0].replace("*", end) for end in ends]
            for each in names:
                resource = ResourcePattern(ResourceType[kind.upper()], each)
                allowed = ACLOperation[operation.upper()], ACLPermissionType.ALLOW
                acls.append(ACL(f"User:{user}", "*", *allowed, resource))
    with KafkaAdminClient(bootstrap_servers=plant.broker.bootstrap) as admin:
        assert not acls or not admin.create_acls(acls)["failed"]
    options = [f"--tls-ca={plant.broker.folder / 'ca.pem'}", f"--bootstrap={plant.broker.sasl}"]
    return [*options, "--sasl=plain", f"--sasl-user={user}"]


def invoke(plant, command, *options, without=None):
    arguments = [command, f"--config={plant.config}", *log_in(plant, command, without), *options]
    return CliRunner().invoke(cli, arguments, env=SECRETS)


def start(plant, command, *options, without=None):
    return plant.start(command, *options, *log_in(plant, command, without), environment=SECRETS)


@pytest.fixture
def plant(broker, tmp_path):
    with Plant(tmp_path, broker, *write_line(tmp_path, SECTIONS, f"acl{next(_numbers)}")) as made:
        yield made


def test_each_command_works_with_only_its_own_acls(plant):
    created = invoke(plant, "topics", "--partitions=1")
    assert created.exit_code == 0, created.output
    plant.broker.write(plant.topics.samples, [(b"1", b"no batch")])
    worker, alerts, metrics = (start(plant, name) for name in ("worker", "alerts", "metrics"))
    start(plant, "collector", *SOURCE).finish()
    for reader in (alerts, metrics):
        reader.wait_for_metric("railwatch_results_read_total", 4)
    plant.alerts = alerts
    plant.wait_for_alerts_to_read_all()
    worker.stop()
    assert plant.broker.committed(plant.topics.worker_group, plant.topics.samples) == [5]
    assert len(plant.broker.read(plant.topics.state)) == 1
    resent = invoke(plant, "dead-letters", "--resend", "--reason=malformed")
    assert "Sent again: 1." in resent.output
    replayed = invoke(plant, "replay", "--json", f"--data-dir={plant.folder / 'none'}")
    assert replayed.exit_code == 0, replayed.output
    assert not any("ACL" in service.log() for service in (worker, alerts, metrics))


def cases():
    quick = {("collector", "Write"), ("metrics", "Read"), ("topics", "Create")}
    for row in DOCUMENTED:
        # The alerts service runs without this one, which has a test of its own.
        if row[0] != "alerts" or not row[3].endswith("samples"):
            marks = () if row[:2] in quick else pytest.mark.soak
            yield pytest.param(row, id=" ".join(row), marks=marks)


@pytest.mark.parametrize("row", list(cases()))
def test_a_missing_acl_is_named(plant, row):
    command, _, kind, name = row
    name = name.replace("LINE", plant.line.line).rstrip("*")
    named = re.compile(rf"lacks the ACL [^;\n]* on the {kind} {re.escape(name)}")
    if command != "topics":
        plant.create_topics(1)
        plant.broker.write(plant.topics.samples, [(b"1", b"no batch")])
        plant.broker.write(plant.topics.state, [(b"1", b"no snapshot")])
        plant.broker.write(plant.topics.dead_letters, [(b"1", b"", [("reason", b"version")])])
    if command in ("topics", "dead-letters", "replay"):
        refused = invoke(plant, command, *["--resend"] * (command == "dead-letters"), without=row)
        assert refused.exit_code == 2
        assert named.search(refused.output), refused.output
        return
    if command == "worker":
        plant.start("collector", *SOURCE)
    options = {"collector": SOURCE, "worker": ["--checkpoint-s=1"]}.get(command, [])
    service = start(plant, command, *options, without=row)
    service.wait_for(lambda: "trying again" in service.log(), "the refusal")
    assert named.search(service.log()), service.log()
    service.wait_for(lambda: named.search(service.readiness()), "the reason at /readyz")
    assert "does not exist" not in service.log()


@pytest.mark.soak
def test_a_download_names_the_acl_that_it_lacks(plant):
    plant.create_topics(1)
    plant.start("collector", *SOURCE).finish()
    without = "alerts", "Read", "topic", "railwatch.LINE.samples"
    alerts = start(plant, "alerts", without=without).wait_ready()
    with pytest.raises(urllib.error.HTTPError) as refusal:
        get_json(f"{alerts.url}/api/samples.wav", section="1П")
    reason = json.load(refusal.value)["error"]
    assert re.search(rf"lacks the ACL .* on the topic {re.escape(plant.topics.samples)}", reason)
