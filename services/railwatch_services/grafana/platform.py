"""The dashboard of Railwatch itself, in the order in which samples pass through it."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from railwatch_services.grafana.frame import frame
from railwatch_services.grafana.panels import (
    CRITICAL_COUNT,
    WARNING_COUNT,
    Column,
    Style,
    figure,
    graph,
    table,
)

_TARGETS = 'up{job=~"railwatch-.+"}'
_UP = Style(states={0: ("Down", "red"), 1: ("Up", "green")})
_COLLECTOR = "{{line}} {{collector}}"
_PROCESS = "{{job}} {{instance}}"


def _rate(counter: str, by: str) -> str:
    return f"sum by ({by}) (rate(railwatch_{counter}[$__rate_interval]))"


def platform() -> Dashboard:
    """Return it."""
    firing = 'ALERTS{alertname=~"Railwatch.+", alertstate="firing"}'
    delays = _rate("worker_delay_seconds_bucket", "line, le")
    services = [
        Column("State", f"max by (job, instance) ({_TARGETS})", _UP),
        Column(
            "Started",
            "1000 * max by (job, instance) (railwatch_process_start_time_seconds)"
            " * on (job, instance) group_left (version) railwatch_service_info",
            Style("dateTimeFromNow"),
        ),
    ]
    panels = [
        figure("Services down", "Not answering.", f"sum(1 - {_TARGETS})", CRITICAL_COUNT, 6),
        figure(
            "Platform alerts",
            "Firing now. Each has an entry in the runbook.",
            f"count({firing}) or vector(0)",
            WARNING_COUNT,
            6,
        ),
        figure("Workers", "Running now.", "count(railwatch_worker_partitions)", width=6),
        figure("Channels", "Being analysed.", "sum(railwatch_worker_channels)", width=6),
        table(
            "Services",
            "Every process that Prometheus scrapes.",
            ["job", "instance", "version"],
            services,
            sort_by="job",
        ),
        graph(
            "Batches a second",
            "The three agree while nothing is behind.",
            {
                "{{line}} recorded": _rate("collector_batches_total", "line"),
                "{{line}} sent": _rate("collector_sent_batches_total", "line"),
                "{{line}} analysed": _rate("worker_batches_total", "line"),
            },
            width=8,
        ),
        graph(
            "Spools",
            "The twenty fullest. A full spool drops its oldest batches.",
            {
                _COLLECTOR: "topk(20, railwatch_collector_spool_bytes"
                " / railwatch_collector_spool_limit_bytes)"
            },
            "percentunit",
            8,
        ),
        graph(
            "Bandwidth",
            "From the collectors to Kafka.",
            {"{{line}}": _rate("collector_sent_bytes_total", "line")},
            "Bps",
            8,
        ),
        graph(
            "Workers' lag",
            "Batches waiting in Kafka.",
            {"{{line}}": "sum by (line) (railwatch_worker_lag_batches)"},
            width=8,
        ),
        graph(
            "Delay",
            "From a batch's last sample until its result is in Kafka.",
            {
                "{{line}} median": f"histogram_quantile(0.5, {delays})",
                "{{line}} 99 %": f"histogram_quantile(0.99, {delays})",
            },
            "s",
            8,
        ),
        graph(
            "Readers' lag",
            "Results waiting for the alerts and metrics services.",
            {"{{job}} {{line}}": "sum by (job, line) (railwatch_results_lag)"},
            width=8,
        ),
        graph(
            "Losses a second",
            "Messages that were not analysed or not read. All should be zero.",
            {
                "spool: {{reason}}": _rate("collector_dropped_batches_total", "reason"),
                "dead letter: {{reason}}": _rate("worker_dead_letters_total", "reason"),
                "expired in Kafka": _rate("worker_expired_batches_total", ""),
                "unreadable result": _rate("results_unreadable_total", ""),
            },
        ),
        graph(
            "Undelivered notifications",
            "Changes that Alertmanager or Grafana has yet to take.",
            {"{{target}}": "sum by (target) (railwatch_notifications_pending)"},
        ),
        graph(
            "CPU",
            "Of one core. A worker uses at most one: add another before it gets there.",
            {_PROCESS: _rate("process_cpu_seconds_total", "job, instance")},
            "percentunit",
        ),
        graph(
            "Memory", "Resident.", {_PROCESS: "railwatch_process_resident_memory_bytes"}, "bytes"
        ),
    ]
    return frame("platform", "Railwatch's own services.", "1h", panels)
