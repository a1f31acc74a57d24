"""Every Kafka client over TLS and SASL, and what happens to one that is refused."""

import pytest
from click.testing import CliRunner

from railwatch_services.cli import cli
from tests.support.batches import write_line
from tests.support.kafka import KEY_PASSWORD, PASSWORD, USER
from tests.support.processes import run_railwatch
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

SECTIONS = {"1П": [{"id": "rx", "kind": "hump"}]}
WRONG_PASSWORD = "wrong-password-that-no-log-may-hold"


def access(broker, folder, method):
    """Return the options and the environment for a way of logging in."""
    options = [f"--tls-ca={broker.folder / 'ca.pem'}"]
    if method == "certificate":
        options += [f"--tls-cert={broker.folder / 'client.pem'}", f"--bootstrap={broker.tls}"]
        options += [f"--tls-key={broker.folder / 'client.key'}"]
        return options, {"RAILWATCH_TLS_KEY_PASSWORD": KEY_PASSWORD}
    (folder / "password").write_text(f"{PASSWORD}\n")
    options += [f"--bootstrap={broker.sasl}", f"--sasl={method}", f"--sasl-user={USER}"]
    return options, {"RAILWATCH_SASL_PASSWORD_FILE": str(folder / "password")}


def create_topics(config, options, secrets):
    arguments = ["topics", f"--config={config}", "--partitions=1", *options]
    return CliRunner().invoke(cli, arguments, env=secrets)


def assert_no_secrets(text):
    assert "password-that-no-log-may-hold" not in text
    assert "Traceback" not in text


@pytest.mark.parametrize(
    "method",
    ["certificate", "plain", "scram-sha-256", "scram-sha-512"],
)
def test_samples_and_results_pass_through_every_client(broker, tmp_path, method):
    options, secrets = access(broker, tmp_path, method)
    with Plant(tmp_path, broker, *write_line(tmp_path, SECTIONS, method)) as plant:
        topics = create_topics(plant.config, options, secrets)
        assert topics.exit_code == 0, topics.output
        options.append("--log-level=debug")
        # The alerts service reads through the same code as the metrics service.
        reader = "alerts" if method in ("certificate", "scram-sha-512") else "metrics"
        services = [plant.start(name, *options, environment=secrets) for name in ("worker", reader)]
        source = ["--simulate", "--pace=fast", "--duration=3"]
        collector = plant.start("collector", *source, *options, environment=secrets)
        collector.finish()
        services[1].wait_for_metric("railwatch_results_read_total", 4)
        for service in services:
            service.stop()
        assert broker.committed(plant.topics.worker_group, plant.topics.samples) == [4]
    for service in (collector, *services):
        assert_no_secrets(service.log())


def test_a_wrong_password_is_reported_and_never_shown(broker, tmp_path):
    options, _ = access(broker, tmp_path, "plain")
    secrets = {"RAILWATCH_SASL_PASSWORD": WRONG_PASSWORD}
    with Plant(tmp_path, broker, *write_line(tmp_path, SECTIONS, "refused")) as plant:
        services = [
            plant.start(*command, *options, "--log-level=debug", environment=secrets)
            for command in (["worker"], ["metrics"], ["collector", "--simulate"])
        ]
        topics = ["topics", f"--config={plant.config}", "--wait-s=0", *options]
        refused = run_railwatch(*topics, environment=secrets)
        assert refused.returncode == 2
        assert "TLS and SASL" in refused.stderr
        assert_no_secrets(refused.stderr)
        hints = "authentication", "authentication", "tls and sasl"
        for service, hint in zip(services, hints, strict=True):
            service.wait_for(lambda s=service: s.readiness().startswith("cannot"), "the refusal")
            service.wait_for(lambda s=service, h=hint: h in s.log().lower(), "its reason")
            assert_no_secrets(service.readiness())
            assert_no_secrets(service.log())


def test_a_broker_with_an_unknown_certificate_is_not_trusted(broker, tmp_path):
    config, _ = write_line(tmp_path, SECTIONS, "untrusted")
    options, secrets = access(broker, tmp_path, "plain")
    system_authorities_only = ["--tls", *options[1:], "--wait-s=0"]
    refused = run_railwatch(
        "topics", f"--config={config}", *system_authorities_only, environment=secrets
    )
    assert refused.returncode == 2
    assert "certificate verify failed" in refused.stderr.lower()
