"""The Compose stack as processes, playing the demo line under awkward section names."""

import secrets
import shutil
import time
from urllib.parse import urlsplit

import pytest
import yaml

from railwatch.config import load_line
from railwatch.simulation import DEMO_LINE
from railwatch_services.demo.history import seed_history
from tests.deploy.compose import Stack
from tests.support.grafana import MockGrafana

# Out of alphabetical order, and some would match others if they were read as patterns.
AWKWARD_NAMES = ('9П "Захід"', "1.3", "1-3", "2\\4 СП", "Кам'янка (a|b)+", "[7]* {x} ^$", "<i>&007")
# Enough of the demo line for trains to pass and for its planted faults to show.
REPLAYED_S = 60


def write_line(folder):
    shutil.copytree(DEMO_LINE.parent, folder, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    line = yaml.safe_load(DEMO_LINE.read_text("utf-8"))
    renamed = {}
    for section, name in zip(line["sections"], AWKWARD_NAMES, strict=False):
        renamed[section["id"]] = section["id"] = name
    for planted in line["simulation"]["faults"] + line["simulation"]["declines"]:
        planted["section"] = renamed.get(planted["section"], planted["section"])
    (folder / DEMO_LINE.name).write_text(yaml.safe_dump(line), "utf-8")


def start_prometheus(stack):
    """With the workers listed, since only Docker's DNS could find them."""
    prometheus = stack.create("prometheus")
    file = prometheus.mounted("/etc/prometheus") / "prometheus.yml"
    config = yaml.safe_load(file.read_text())
    config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
    for job in config["scrape_configs"]:
        for lookup in job.pop("dns_sd_configs", ()):
            replicas = [replica for name in lookup["names"] for replica in stack.containers[name]]
            job["static_configs"] = [{"targets": [r.address(lookup["port"]) for r in replicas]}]
    file.write_text(yaml.safe_dump(config))
    prometheus.start()


@pytest.fixture(scope="module")
def grafana():
    with MockGrafana() as server:
        yield server


@pytest.fixture(scope="module")
def line(lines_folder):
    return load_line(lines_folder / DEMO_LINE.name)


@pytest.fixture(scope="module")
def lines_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("config") / "lines"
    write_line(folder)
    return folder


@pytest.fixture(scope="module")
def stack(tmp_path_factory, lines_folder, line, grafana):
    """As after `docker compose up --scale worker=2`, with a mock for Grafana."""
    variables = {
        "RAILWATCH_LINES": str(lines_folder),
        "RAILWATCH_TOKEN": secrets.token_hex(16),
        "GRAFANA_PASSWORD": grafana.token,
    }
    stand_ins = {3000: urlsplit(grafana.url).port}
    with Stack(tmp_path_factory.mktemp("compose"), variables, stand_ins) as stack:
        seed_history(line, stack.volume("alerts"), time.time())
        for name in ("kafka", "dashboards", "alertmanager", "topics"):
            stack.up(name)
        for name in ("worker", "worker", "alerts", "metrics"):
            stack.up(name)
        start_prometheus(stack)
        past = "--pace=fast", f"--duration={REPLAYED_S}", f"--start={time.time() - REPLAYED_S}"
        stack.up("collector", *past).wait_for("service_completed_successfully")
        stack.containers["collector"].clear()
        stack.up("collector")
        yield stack
