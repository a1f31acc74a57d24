"""What docker-compose.yml and the Dockerfile promise, as far as reading them can show."""

import re
import subprocess
import sys

import pytest
import yaml

from railwatch_services.grafana.panels import DATASOURCE_UID
from tests.deploy.compose import COMPOSE_FILE, SERVICES, interpolate, listening_ports
from tests.support.environment import ROOT

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
PINNED = r"[\w/]+:v?\d+\.\d+\.\d+[\w-]*"
every_service = pytest.mark.parametrize("name", SERVICES)


def mounts(name):
    """Return the source of each of a service's mounts, by its target."""
    pairs = (interpolate(mount, {}).split(":")[:2] for mount in SERVICES[name]["volumes"])
    return {target: source for source, target in pairs}


def read_yaml(path):
    return yaml.safe_load(path.read_text())


def test_it_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    run = subprocess.run([*check, COMPOSE_FILE], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@every_service
def test_a_service_is_pinned_checked_and_unprivileged(name):
    service = SERVICES[name]
    assert "build" in service or re.fullmatch(PINNED, service["image"])
    assert service["restart"] == "no" or service["healthcheck"]["test"]
    assert service["user"].partition(":")[0] not in ("0", "root")
    assert service["cap_drop"] == ["ALL"]


@every_service
def test_ports_are_published_only_on_loopback(name):
    for mapping in SERVICES[name].get("ports", ()):
        host, _, port = mapping.split(":")
        assert host == "127.0.0.1"
        assert int(port) in listening_ports(name)


@every_service
def test_mounts_exist(name):
    volumes = read_yaml(COMPOSE_FILE)["volumes"]
    for source in mounts(name).values():
        assert (ROOT / source).is_dir() if "/" in source else source in volumes


def test_no_secret_has_a_default():
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|TOKEN", name + value)
    ]
    assert secrets
    for value in secrets:
        assert re.search(r"\$\{\w+:(\?[^}]+|-)\}", value), value


def test_workers_can_be_scaled():
    assert not {"ports", "container_name"} & set(SERVICES["worker"])
    assert list(mounts("worker")) == ["/etc/railwatch/lines"]


def test_the_image_is_pinned_and_owns_its_volumes():
    assert re.search(rf"^FROM {PINNED} AS base$", DOCKERFILE, re.MULTILINE)
    assert f"\nUSER {SERVICES['worker']['user']}\n" in DOCKERFILE
    for name in (name for name, service in SERVICES.items() if "build" in service):
        for target in (target for target, source in mounts(name).items() if "/" not in source):
            assert f"install -d -o railwatch -g railwatch {target}\n" in DOCKERFILE


def test_the_build_context_holds_the_lock_file():
    allowed = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert re.search(r"--constraint (\S+)", DOCKERFILE)[1] in allowed
    assert [name for name in allowed if not (ROOT / name).exists()] == []


def test_grafana_is_provisioned_with_the_dashboards_and_their_data_source():
    def provisioned(what):
        folder = ROOT / mounts("grafana")[f"/etc/grafana/provisioning/{what}"]
        return read_yaml(folder / "railwatch.yml")

    (source,) = provisioned("datasources")["datasources"]
    (port,) = listening_ports("prometheus")
    assert (source["uid"], source["url"]) == (DATASOURCE_UID, f"http://prometheus:{port}")
    scraping = read_yaml(DEPLOY / "prometheus" / "prometheus.yml")["global"]
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]
    (provider,) = provisioned("dashboards")["providers"]
    (written,) = mounts("dashboards").values()
    assert mounts("grafana")[provider["options"]["path"]] == written
