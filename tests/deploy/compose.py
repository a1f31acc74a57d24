"""Runs the services of docker-compose.yml as processes on loopback, for want of Docker.

Commands, environments, health checks and mounted files are the file's own. Only places change:
each address gets a free port on 127.0.0.1, and each mount becomes a folder of the test's.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest
import yaml

from tests.support.environment import RAILWATCH, ROOT, free_port, require_program, wait_until
from tests.support.kafka import QUICK_JVM, kafka_jars
from tests.support.processes import PATIENCE_S

COMPOSE_FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]

_VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")
_ADDRESS = re.compile(
    rf"(?P<host>\b(?:{'|'.join(SERVICES)}|0\.0\.0\.0|127\.0\.0\.1)[:/]|--port=)(?P<port>\d{{4,5}})\b"
)


def interpolate(text, variables):
    """Fill in `${NAME:-default}` and `${NAME:?complaint}` as Compose does."""

    def value(match):
        name, operator, rest = match.groups()
        if operator == "?" and not variables.get(name):
            raise KeyError(name)
        return variables.get(name) or rest

    return _VARIABLE.sub(value, text)


def listening_ports(name):
    """Return the ports on which a service takes connections from other containers."""
    service = SERVICES[name]
    text = " ".join([*service.get("command", ()), *service.get("environment", {}).values()])
    ports = re.findall(r"(?:0\.0\.0\.0:|--host=0\.0\.0\.0 --port=)(\d+)", text)
    # Grafana's image has this port built in.
    return {3000} if name == "grafana" else set(map(int, ports))


class Container:
    """One replica of a service."""

    def __init__(self, stack, name, ports):
        self.name, self._stack, self._ports = name, stack, ports
        self._service = SERVICES[name]
        self.folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=stack.folder))
        self.process = None
        self._mounts = {}
        for mount in self._service.get("volumes", ()):
            source, target = interpolate(mount, stack.variables).split(":")[:2]
            self._mounts[target] = self._mount(source)

    def _mount(self, source):
        if "/" not in source:
            return self._stack.volume(source)
        copy = shutil.copytree(ROOT / source, self.folder / source.rpartition("/")[2])
        for file in copy.glob("*.yml"):
            file.write_text(self._relocate_addresses(file.read_text()))
        return copy

    def _relocate_addresses(self, text):
        def relocate(match):
            host, port = match["host"], int(match["port"])
            if host[:-1] in SERVICES:
                assert port in listening_ports(host[:-1]), f"nothing listens on {match[0]}"
            return f"{host if host == '--port=' else f'127.0.0.1{host[-1]}'}{self._ports[port]}"

        return _ADDRESS.sub(relocate, text).replace("0.0.0.0", "127.0.0.1")

    def relocate(self, text):
        text = self._relocate_addresses(interpolate(text, self._stack.variables))
        for target, folder in self._mounts.items():
            text = re.sub(rf"(^|=){target}\b", rf"\g<1>{folder}", text)
        return text

    def mounted(self, target):
        return self._mounts[target]

    def address(self, port):
        return f"127.0.0.1:{self._ports[port]}"

    def url(self):
        (port,) = listening_ports(self.name)
        return f"http://{self.address(port)}"

    def start(self, *more_arguments):
        given = self._service.get("environment", {})
        environment = {name: self.relocate(value) for name, value in given.items()}
        environment |= {
            name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ
        }
        arguments = [*map(self.relocate, self._service.get("command", ())), *more_arguments]
        # It stays empty, as it must on a read-only file system.
        (self.folder / "root").mkdir()
        with (self.folder / "log").open("wb") as log:
            self.process = subprocess.Popen(
                [*self._entry_point(environment), *arguments],
                cwd=self.folder / "root",
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def _entry_point(self, environment):
        if "build" in self._service:
            return RAILWATCH
        if self.name == "kafka":
            return self._prepare_kafka(environment)
        return [require_program(f"prometheus-{self.name}", self.name)]

    def _prepare_kafka(self, environment):
        """Turn the environment into settings with the very class that Kafka's image uses."""
        java = [require_program("java"), *QUICK_JVM, "-cp", f"{kafka_jars()}{os.sep}*"]
        setup = [*java, "kafka.docker.KafkaDockerWrapper", "setup"]
        for stage in ("default", "mounted", "final"):
            (self.folder / stage).mkdir()
            setup += [f"--{stage}-configs-dir", self.folder / stage]
        for name in ("server.properties", "log4j2.yaml", "tools-log4j2.yaml"):
            (self.folder / "default" / name).touch()
        run = subprocess.run(setup, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        return [*java, "kafka.Kafka", self.folder / "final" / "server.properties"]

    def is_healthy(self):
        if self.process.poll() is not None:
            pytest.fail(f"{self.name} exited:\n{self.log()}")
        _, program, *arguments = map(self.relocate, self._service["healthcheck"]["test"])
        program = sys.executable if program == "python" else require_program(program)
        return subprocess.run([program, *arguments], env={}, capture_output=True).returncode == 0

    def wait_for(self, condition):
        """Wait for one of the conditions of `depends_on`."""
        if condition == "service_completed_successfully":
            assert self.process.wait(PATIENCE_S) == 0, self.log()
        else:
            wait_until(self.is_healthy, f"{self.name} to be healthy ({self.folder})", PATIENCE_S)

    def log(self):
        return (self.folder / "log").read_text(errors="replace")


class Stack:
    """`variables` stand for the file .env, and `stand_ins` maps a port to the test's own server."""

    def __init__(self, folder, variables, stand_ins):
        self.folder, self.variables = folder, variables
        self.containers = defaultdict(list)
        self._ports = defaultdict(self._unused_port, stand_ins)
        self._taken = set()

    def _unused_port(self):
        while (port := free_port()) in self._taken:
            pass
        self._taken.add(port)
        return port

    def volume(self, name):
        folder = self.folder / "volumes" / name
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def create(self, name):
        """Prepare a further replica, once all that it depends on is there."""
        for other, need in SERVICES[name].get("depends_on", {}).items():
            self[other].wait_for(need["condition"])
        ports = self._ports
        if self.containers[name]:
            ports = ports.copy()
            ports.update({port: self._unused_port() for port in listening_ports(name)})
        container = Container(self, name, ports)
        self.containers[name].append(container)
        return container

    def up(self, name, *more_arguments):
        return self.create(name).start(*more_arguments)

    def __getitem__(self, name):
        return self.containers[name][0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for replicas in self.containers.values():
            for container in replicas:
                if container.process:
                    container.process.kill()
                    container.process.wait()
