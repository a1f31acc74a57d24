"""Keeps one Alertmanager in step with the desk.

Alertmanager forgets its alerts on a restart and knows them only by their labels. So the firing
ones are posted again and again, and each label set is logged before it is first posted and until
it has been resolved. When a label changes, as severity does, the old set is resolved in the same
request that brings the new one.
"""

import json
import time
from datetime import UTC, datetime

import aiohttp
from yarl import URL

from railwatch_services.alerts.alert import Alert
from railwatch_services.alerts.desk import Desk
from railwatch_services.alerts.notices import annotations_of, labels_of
from railwatch_services.alerts.records import HOUR_S, Episode
from railwatch_services.alerts.wording import MUTED, PAST
from railwatch_services.streaming.outage import Outage

REPOST_EVERY_S = 15.0
# Long, so that an alerts service that is down does not tell crews that their faults have cleared.
LAPSES_AFTER_S = 24 * HOUR_S
# A message about the past fires for long enough to go out with its group's next one.
PAST_FIRES_FOR_S = 600.0
ALERTS_PER_REQUEST = 500

Notice = dict[str, object]


class AlertmanagerSender:
    """Call `send` as often as you like: it posts only news, or when a repost is due."""

    def __init__(self, desk: Desk, url: str, session: aiohttp.ClientSession) -> None:
        self._desk, self._session = desk, session
        address = URL(url)
        self._target = str(address.with_user(None))
        self._endpoint = address.with_user(None) / "api/v2/alerts"
        self._headers = {}
        if address.user:
            login = aiohttp.encode_basic_auth(address.user, address.password or "")
            self._headers["Authorization"] = login
        self._outage = Outage(f"post to Alertmanager at {self._target}")
        self._sent_revision = -1
        self._sent_s = 0.0

    async def send(self) -> bool:
        """Return False if Alertmanager could not be reached, or refused."""
        desk = self._desk
        revision, now_s = desk.revision, desk.clock()
        if revision == self._sent_revision and abs(now_s - self._sent_s) < REPOST_EVERY_S:
            return True
        alerts = [desk.describe(episode) for episode in desk.episodes.standing() if episode.paged]
        firing = {json.dumps(labels_of(alert), sort_keys=True): alert for alert in alerts}
        known = desk.log.notices(self._target)
        new = [(labels, a.id) for labels, a in firing.items() if known.get(labels) != a.id]
        desk.log.add_notices(self._target, new)
        desk.log.commit()
        ended = {labels: alert_id for labels, alert_id in known.items() if labels not in firing}
        notices = [self._resolved(labels, alert_id) for labels, alert_id in ended.items()]
        untold = {ended[labels] for labels in desk.log.undelivered(self._target) & ended.keys()}
        notices += [self._past(each) for each in map(desk.episode, untold) if _came_and_went(each)]
        notices += [self._notice(alert, LAPSES_AFTER_S) for alert in alerts]
        try:
            await self._post(notices)
        except (aiohttp.ClientError, TimeoutError) as error:
            self._outage.begin(error)
            desk.metrics.failures["alertmanager"] += 1
            desk.metrics.pending["alertmanager", self._target] = len(notices)
            return False
        desk.log.drop_notices(self._target, ended)
        desk.log.mark_delivered(self._target)
        desk.log.commit()
        desk.metrics.pending["alertmanager", self._target] = 0
        self._outage.end()
        self._sent_revision, self._sent_s = revision, now_s
        return True

    def _resolved(self, labels: str, alert_id: int) -> Notice:
        episode, old_labels = self._desk.episode(alert_id), json.loads(labels)
        alert = self._desk.describe(episode, old_labels["language"])
        if not episode.is_standing:
            ending = {"outcome": alert.status}
        elif episode.paged:
            # It fires on under other labels. The templates leave this one out.
            ending = {"superseded": "true"}
        else:
            muted = self._desk.windows.mutes(episode, self._desk.clock())
            ending = {"outcome": MUTED[alert.language] if muted else alert.status}
        return self._notice(alert, -1.0, **ending) | {"labels": old_labels}

    def _past(self, episode: Episode) -> Notice:
        """Tell of a fault that ended while Alertmanager was away."""
        alert = self._desk.describe(episode)
        summary = PAST.say(alert.language, title=alert.title)
        notice = self._notice(alert, PAST_FIRES_FOR_S, summary=summary)
        return notice | {"labels": labels_of(alert) | {"past": str(alert.id)}}

    def _notice(self, alert: Alert, ends_in_s: float, **ending: str) -> Notice:
        # Alertmanager compares these times with its own clock, whichever one the desk runs on.
        now_s = time.time()
        return {
            "labels": labels_of(alert),
            "annotations": annotations_of(alert, self._desk.public_url) | ending,
            "startsAt": _timestamp(max(0.0, min(alert.started_s, now_s - 1.0))),
            "endsAt": _timestamp(now_s + ends_in_s),
            "generatorURL": alert.link if self._desk.public_url else "",
        }

    async def _post(self, notices: list[Notice]) -> None:
        # An empty list is posted too: a wrong address should show before the first fault does.
        for first in range(0, len(notices) or 1, ALERTS_PER_REQUEST):
            chunk = notices[first : first + ALERTS_PER_REQUEST]
            async with self._session.post(
                self._endpoint, json=chunk, headers=self._headers, allow_redirects=False
            ) as response:
                if response.status != 200:
                    raise aiohttp.ClientError(f"it answered {response.status} {response.reason}")


def _came_and_went(episode: Episode) -> bool:
    return episode.paged and episode.is_failure and not (episode.is_standing or episode.closed)


def _timestamp(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
