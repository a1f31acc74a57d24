"""An alert as Alertmanager's labels and annotations."""

from railwatch.wording import time_text
from railwatch_services.alerts import wording
from railwatch_services.alerts.alert import Alert


def labels_of(alert: Alert) -> dict[str, str]:
    """Return the alert's identity and routing. Nothing here moves while a fault merely lasts."""
    labels = {
        "alertname": "DataFault" if alert.service == "monitoring" else "TrackFault",
        "line": alert.line,
        "section": alert.section,
        "channel": alert.channel,
        "collector": alert.collector,
        "type": alert.type,
        "cause": alert.cause,
        "severity": alert.severity,
        "service": alert.service,
        "crew": alert.crew,
        "language": alert.language,
    }
    return {name: value for name, value in labels.items() if value}


def annotations_of(alert: Alert, public_url: str) -> dict[str, str]:
    """Return the alert's text, all in its language."""
    language = alert.language
    recurrence = wording.RECURRENCE_NAMES[alert.recurrence][language] if alert.recurrence else ""
    annotations = {
        "id": str(alert.id),
        "summary": alert.title,
        "description": alert.message if language == "en" else "",
        "place": alert.place,
        "reading": alert.reading,
        "status": alert.status,
        "recurrence": recurrence,
        "likely_cause": alert.likely_cause,
        "check_first": alert.check_first,
        "service_name": alert.service_name,
        "since": time_text(alert.started_s, language),
        "due": time_text(alert.due_s, language),
        "link": f"{alert.link}?lang={language}",
        "page": f"{public_url}/?line={alert.line}&lang={language}",
    }
    return {name: value for name, value in annotations.items() if value}
