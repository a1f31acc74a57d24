"""The dashboards as Grafana's JSON, and the two ways to get them there."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from railwatch.wording import Language, Text
from railwatch_services.grafana.client import GrafanaClient
from railwatch_services.grafana.line import line
from railwatch_services.grafana.maintenance import maintenance
from railwatch_services.grafana.network import network
from railwatch_services.grafana.panels import DATASOURCE_UID, PROMETHEUS
from railwatch_services.grafana.platform import platform
from railwatch_services.grafana.section import section

Dashboard = dict[str, Any]


def build_dashboards(
    datasource_uid: str = DATASOURCE_UID, language: Language = "en"
) -> list[Dashboard]:
    """Return all five. Provisioning fills in no variables, so they name their data source."""

    def adjusted(part: dict[str, Any]) -> dict[str, Any]:
        # The SDK cannot leave this unset, and it would hide the links behind a menu.
        if part.get("placement") == "inControlsMenu":
            del part["placement"]
        return part | {"uid": datasource_uid} if part == PROMETHEUS.to_json() else part

    def plain(part: object) -> object:
        return part[language] if isinstance(part, Text) else JSONEncoder().default(part)

    dashboards = []
    for define in (network, line, section, maintenance, platform):
        dashboard = json.loads(json.dumps(define().build(), default=plain), object_hook=adjusted)
        for number, panel in enumerate(panels_of(dashboard), start=1):
            panel["id"] = number
        dashboards.append(dashboard)
    return dashboards


def panels_of(dashboard: Dashboard) -> Iterator[dict[str, Any]]:
    """Yield every panel and row, also the panels inside collapsed rows."""
    for panel in dashboard["panels"]:
        yield panel
        yield from panel.get("panels", ())


def write_dashboards(dashboards: Iterable[Dashboard], folder: Path) -> Iterator[Path]:
    """Write a file for each, and yield its path. Grafana never sees half of one."""
    folder.mkdir(parents=True, exist_ok=True)
    for dashboard in dashboards:
        partial = folder / f"{dashboard['uid']}.partial"
        partial.write_text(json.dumps(dashboard, indent=2, ensure_ascii=False) + "\n", "utf-8")
        yield partial.replace(partial.with_suffix(".json"))


def push_dashboards(
    dashboards: Iterable[Dashboard], client: GrafanaClient, folder_uid: str
) -> Iterator[str]:
    """Create or replace each, and yield its path on the server."""
    client.ensure_folder(folder_uid, "Railwatch")
    for dashboard in dashboards:
        yield client.put_dashboard(dashboard, folder_uid)
