"""Marks episodes on Grafana's time axes, from an outbox in the alert log."""

import asyncio
import hashlib
import html
import logging

from railwatch_services.alerts.desk import Desk
from railwatch_services.alerts.records import Episode
from railwatch_services.grafana.client import Annotation, GrafanaClient, GrafanaError
from railwatch_services.streaming.outage import Outage

ANNOTATIONS_PER_ROUND = 50

logger = logging.getLogger(__name__)


class Annotator:
    """An entry leaves the outbox only once Grafana has it, and sending one twice is harmless."""

    def __init__(self, desk: Desk, client: GrafanaClient) -> None:
        self._desk, self._client = desk, client
        self._outage = Outage(f"annotate Grafana at {client.address}")

    async def send(self) -> bool:
        """Return False if Grafana could not be reached, or refused the token."""
        log = self._desk.log
        try:
            for position, episode_id in log.queued_annotations(ANNOTATIONS_PER_ROUND):
                # It may have expired while the one before it was being sent.
                if episode := self._desk.episodes.find(episode_id):
                    await self._put(episode)
                log.drop_annotation(position)
                log.commit()
                self._outage.end()
        except GrafanaError as error:
            self._outage.begin(error)
            self._desk.metrics.failures["grafana"] += 1
            return False
        finally:
            self._desk.metrics.pending["grafana", ""] = log.count_queued_annotations()
        return True

    async def _put(self, episode: Episode) -> None:
        try:
            await asyncio.to_thread(self._client.put_annotation, self._annotation(episode))
        except GrafanaError as error:
            if not error.is_bad_request:
                raise
            # It will never be taken, and must not hold up the rest.
            logger.warning("dropped the annotation of alert %d: %s", episode.id, error)
            self._desk.metrics.failures["grafana"] += 1

    def _annotation(self, episode: Episode) -> Annotation:
        alert = self._desk.describe(episode, "en")
        # Derived from the data, so that a log rebuilt from a replay finds the same annotations.
        identity = f"{episode.subject}{episode.first_seen_s:.0f}".encode()
        phrases = (alert.title, alert.place, alert.reading, alert.status)
        text = "<br>".join(html.escape(phrase) for phrase in phrases if phrase)
        return Annotation(
            key=f"episode:{hashlib.sha256(identity).hexdigest()[:16]}",
            start_s=alert.started_s,
            end_s=alert.ended_s,
            text=f'{text}<br><a href="{html.escape(alert.link)}">Alert {alert.id}</a>',
            tags=(
                "railwatch",
                f"line:{alert.line}",
                f"severity:{alert.severity}",
                *(f"section:{section}" for section in alert.sections),
            ),
        )
