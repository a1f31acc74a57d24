"""One line's services as processes, around the test run's broker."""

from collections import Counter
from contextlib import ExitStack

from railwatch_services.streaming.admin import Layout, create_topics
from railwatch_services.streaming.topics import Topics
from tests.support.grafana import MockGrafana
from tests.support.monitoring import Alertmanager, get_json
from tests.support.processes import Service


class Plant(ExitStack):
    """Whatever it starts is killed when its block ends."""

    def __init__(self, folder, broker, config, line):
        super().__init__()
        self.folder, self.broker, self.config, self.line = folder, broker, config, line
        self.topics = Topics(line.line)
        self.channels = len(list(line.channels()))

    def create_topics(self, partitions, replication=1):
        layout = Layout(partitions, replication)
        create_topics(self.broker.settings, [self.line.line], layout, wait_s=60)

    def start(self, command, *options, **others):
        common = [f"--config={self.config}", f"--bootstrap={self.broker.settings}"]
        if command in ("collector", "alerts"):
            common.append(f"--data-dir={self.folder / command}")
        return self.enter_context(Service(self.folder, command, *common, *options, **others))

    def start_alerts(self, *options):
        """Start the alerts service, with an Alertmanager and a stand-in for Grafana."""
        self.alertmanager = self.enter_context(Alertmanager(self.folder / "alertmanager"))
        self.grafana = self.enter_context(MockGrafana())
        self.alerts = self.start(
            "alerts",
            f"--alertmanager={self.alertmanager.url}",
            f"--grafana={self.grafana.url}",
            *options,
            environment={"RAILWATCH_GRAFANA_TOKEN": self.grafana.token},
        )

    def logged(self):
        """Return every alert that the service has ever opened."""
        return get_json(f"{self.alerts.url}/api/alerts", state="all")

    def firing(self):
        """Count Alertmanager's alerts about the track, by section (if one) and type."""
        alerts = self.alertmanager.alerts(alertname="TrackFault")
        return Counter(
            (alert["labels"].get("section", ""), alert["labels"]["type"]) for alert in alerts
        )

    def wait_for_alerts_to_read_all(self):
        total = len(self.broker.read(self.topics.results))

        def stored():
            offsets = self.broker.committed("railwatch-alerts", self.topics.results)
            return sum(offset or 0 for offset in offsets)

        self.alerts.wait_for(lambda: stored() >= total, "the alerts service to read every result")
