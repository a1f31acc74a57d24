"""The work list: one item for each fault that awaits a crew, the most urgent first."""

import io
from collections.abc import Iterable

from railwatch.reports.spreadsheet import CSV_ENCODING, write_rows
from railwatch.wording import local_time
from railwatch_services.alerts.alert import Alert
from railwatch_services.alerts.records import Episode, Subject

_COPIED_COLUMNS = (
    "id", "severity", "state", "recurrence", "line", "section", "channel", "place", "type", "title",
    "measured", "limit", "unit", "reading", "likely_cause", "check_first", "service", "crew",
    "link",
)  # fmt: skip


def by_urgency(episodes: Iterable[Episode]) -> list[Episode]:
    """Sort by what is at stake, and then by due time."""
    return sorted(episodes, key=lambda episode: (_tier(episode), episode.due_s, episode.id))


def work_items(episodes: Iterable[Episode]) -> list[Episode]:
    """Return the latest episode of each fault that needs work, ranked by its most urgent one."""
    items: dict[Subject, Episode] = {}
    for episode in by_urgency(episode for episode in episodes if episode.needs_work):
        known = items.setdefault(episode.subject, episode)
        if (episode.is_standing, episode.id) > (known.is_standing, known.id):
            items[episode.subject] = episode
    return list(items.values())


def _tier(episode: Episode) -> int:
    if episode.subject.is_data_fault:
        return 2 if episode.severity == "critical" else 4
    if episode.severity == "critical":
        return 0 if episode.is_standing else 1
    if episode.recurrence == "systematic":
        return 1
    return 3 if episode.is_standing else 5


def work_list_csv(items: Iterable[Alert]) -> bytes:
    """Return the list as a file for a spreadsheet."""
    rows = (
        [rank, _stamp(item.due_s), _stamp(item.started_s)]
        + [getattr(item, column) for column in _COPIED_COLUMNS]
        + [", ".join(item.sections), "; ".join(f"{e.section}: {e.title}" for e in item.explained)]
        for rank, item in enumerate(items, 1)
    )
    text = io.StringIO(newline="")
    write_rows(text, ("rank", "due", "since", *_COPIED_COLUMNS, "sections", "explained"), rows)
    return text.getvalue().encode(CSV_ENCODING)


def _stamp(time_s: float) -> str:
    return local_time(time_s).isoformat(" ", "seconds")
