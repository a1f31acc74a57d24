"""Railwatch's services as real processes."""

import os
import re
import signal
import subprocess
import urllib.error

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.environment import RAILWATCH, ROOT, free_port, wait_until
from tests.support.monitoring import get_text

# Generous, because the machine may be busy. No test waits this long unless it is about to fail.
PATIENCE_S = 180


def run_railwatch(*arguments, environment=None, program=RAILWATCH):
    """Run a command to its end."""
    return subprocess.run(
        [*program, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | (environment or {}),
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )


class Service:
    """A subcommand that serves HTTP. It can be started again, on the same port."""

    def __init__(self, folder, *arguments, environment=None, program=RAILWATCH, stdin=None):
        folder.mkdir(parents=True, exist_ok=True)
        port = free_port()
        self.name = f"{arguments[0]}-{port}"
        self.address = f"127.0.0.1:{port}"
        self.url = f"http://{self.address}"
        self.process = None
        self._log = folder / f"{self.name}.log"
        self._command = [*program, *map(str, arguments), f"--port={port}"]
        self._environment = os.environ | (environment or {})
        self._stdin = stdin or subprocess.DEVNULL

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command,
                cwd=ROOT,
                env=self._environment,
                stdin=self._stdin,
                stdout=log,
                stderr=log,
            )
        return self

    def wait_for(self, condition, what):
        """Wait for a condition, but fail at once if the process ends."""

        def holds():
            if self.process.poll() is not None:
                pytest.fail(f"{self.name} exited while waiting for {what}:\n{self.log()}")
            return condition()

        return wait_until(holds, f"{what} ({self._log})", PATIENCE_S)

    def wait_ready(self):
        self.wait_for(lambda: self.readiness() == "ready", f"{self.name} to be ready")
        return self

    def wait_for_metric(self, name, at_least, **labels):
        self.wait_for(lambda: self.metric(name, **labels) >= at_least, f"{name} >= {at_least}")

    def readiness(self):
        """Return `ready`, or the reason why not; nothing while the service does not answer."""
        try:
            return get_text(f"{self.url}/readyz").strip()
        except urllib.error.HTTPError as refusal:
            return refusal.read().decode().strip()
        except OSError:
            return ""

    def series(self, name, **labels):
        """Return the samples of a metric that have these labels."""
        try:
            text = get_text(f"{self.url}/metrics")
        except OSError:
            return []
        lines = "\n".join(re.findall(rf"^{name}[ {{].*", text, re.MULTILINE))
        samples = [s for family in text_string_to_metric_families(lines) for s in family.samples]
        return [sample for sample in samples if labels.items() <= sample.labels.items()]

    def metric(self, name, **labels):
        return sum(sample.value for sample in self.series(name, **labels))

    def finish(self):
        """Wait for the process to end by itself, without complaint."""
        status = self.process.wait(PATIENCE_S)
        assert status == 0, self.log()
        assert "Traceback" not in self.log(), self.log()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        self.finish()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self._log.read_text(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        if self.process.stdin:
            self.process.stdin.close()
