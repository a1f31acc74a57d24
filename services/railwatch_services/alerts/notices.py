"""An alert as Alertmanager's labels and annotations."""

from collections import Counter

from railwatch.wording import Text, time_text
from railwatch_services.alerts import wording
from railwatch_services.alerts.alert import Alert

# The templates' own words go with each alert, so that a further language needs no template.
_WORDS = {
    "ended": Text("Ended", "an alert"),
    "since": Text("Since", "a message's line"),
    "likely_cause": Text("Likely cause"),
    "check_first": Text("Check first"),
    "service": Text("Service"),
    "due": Text("Due"),
    "link": Text("Waveform and actions"),
    "all_ended": Text("alerts ended"),
    "left_out": Text("Not all alerts fit here."),
    "page": Text("The whole list"),
}
_FIRING = Text("{count} firing")
_EXPLAINS = Text("It accounts for: {findings}")


def labels_of(alert: Alert) -> dict[str, str]:
    """Return the alert's identity and routing. Nothing here moves while a fault merely lasts."""
    labels = {
        "alertname": "DataFault" if alert.service == "monitoring" else "TrackFault",
        "line": alert.line,
        "section": alert.section,
        "channel": alert.channel,
        "collector": alert.collector,
        "supply": alert.supply,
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
    counts = Counter(each.title for each in alert.explained)
    explained = ", ".join(f"{title} × {count}" for title, count in counts.items())
    annotations = {
        "id": str(alert.id),
        "summary": alert.title,
        "description": alert.detail if language == "en" or alert.detail != alert.message else "",
        "explains": _EXPLAINS.say(language, findings=explained) if explained else "",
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
        "word_severity": wording.SEVERITY_NAMES[alert.severity][language],
        "word_firing": _FIRING.say(language, count="%d"),
        **{f"word_{name}": word[language] for name, word in _WORDS.items()},
    }
    return {name: value for name, value in annotations.items() if value}
