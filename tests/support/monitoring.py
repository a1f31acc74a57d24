"""Real Prometheus and Alertmanager servers on loopback. Use each as a context manager."""

import json
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import pytest
import yaml

from tests.support.environment import free_port, require_program, wait_until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def get_text(url):
    with _DIRECT.open(url, timeout=10) as response:
        return response.read().decode()


def get_json(url, **query):
    return json.loads(get_text(f"{url}?{urllib.parse.urlencode(query)}" if query else url))


class _Server:
    """A process that can be stopped and started again on the same port and data."""

    def __init__(self, folder, config, programs, arguments):
        folder.mkdir(parents=True, exist_ok=True)
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"
        self._folder = folder
        self._process = None
        (folder / "config.yml").write_text(yaml.safe_dump(config, sort_keys=False))
        self._command = [
            require_program(*programs),
            "--config.file=config.yml",
            f"--web.listen-address={self.address}",
            *arguments,
        ]

    def start(self):
        with (self._folder / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                self._command, cwd=self._folder, stdout=log, stderr=log
            )
        try:
            wait_until(self._is_ready, f"{self._command[0]} to start")
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self):
        self._process.terminate()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def log(self):
        return (self._folder / "server.log").read_text()

    def _is_ready(self):
        if self._process.poll() is not None:
            pytest.fail(f"{self._command[0]} exited:\n{self.log()}")
        try:
            get_text(f"{self.url}/-/ready")
        except OSError:
            return False
        return True

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Alertmanager(_Server):
    """By default it keeps alerts and notifies nobody."""

    def __init__(self, folder, config=None):
        super().__init__(
            folder,
            config or {"route": {"receiver": "nobody"}, "receivers": [{"name": "nobody"}]},
            ("prometheus-alertmanager", "alertmanager"),
            ["--storage.path=data", "--cluster.listen-address="],
        )

    def alerts(self, **labels):
        """Return the firing alerts that have these labels."""
        alerts = get_json(f"{self.url}/api/v2/alerts")
        return [alert for alert in alerts if labels.items() <= alert["labels"].items()]


class Prometheus(_Server):
    """Scrapes `targets`, a dict of job to "host:port" list, every second; or runs `config`."""

    def __init__(self, folder, targets=None, *, rule_files=(), alertmanager=None, config=None):
        if config is None:
            config = {
                "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
                "rule_files": [str(path) for path in rule_files],
                "scrape_configs": [
                    {"job_name": job, "static_configs": [{"targets": list(addresses)}]}
                    for job, addresses in (targets or {}).items()
                ],
            }
        if alertmanager:
            receivers = [{"static_configs": [{"targets": [alertmanager.address]}]}]
            config = {**config, "alerting": {"alertmanagers": receivers}}
        super().__init__(folder, config, ("prometheus",), ["--storage.tsdb.path=data"])

    def query(self, expression):
        """Return an instant query's series as (labels, value) pairs."""
        try:
            answer = get_json(f"{self.url}/api/v1/query", query=expression)
        except urllib.error.HTTPError as error:
            pytest.fail(f"Prometheus refused {expression}: {error.read().decode()}")
        return [(row["metric"], float(row["value"][1])) for row in answer["data"]["result"]]
