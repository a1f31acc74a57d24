"""Marks episodes on Grafana's time axes, from an outbox in the alert log."""

import asyncio
import hashlib
import html
import logging
import math
from dataclasses import replace

from railwatch.wording import Text
from railwatch_services.alerts.desk import Desk
from railwatch_services.alerts.records import Episode
from railwatch_services.grafana.client import Annotation, GrafanaClient, GrafanaError
from railwatch_services.streaming.outage import Outage

ANNOTATIONS_PER_ROUND = 50
# Grafana blocks a user after five refused logins in five minutes. These leave its owner three.
WAITS_AFTER_REFUSAL_S = (60.0, 300.0)
# A mark has room for about 25 sections. Those beyond this many marks go untagged.
MAX_PARTS = 20

_ALERT = Text("Alert")

logger = logging.getLogger(__name__)


class Annotator:
    """An entry leaves the outbox only once Grafana has it, and sending one twice is harmless."""

    def __init__(self, desk: Desk, client: GrafanaClient) -> None:
        self._desk, self._client = desk, client
        self._outage = Outage(f"annotate Grafana at {client.address}")
        self._refusals, self._refused_s = 0, -math.inf

    async def send(self) -> bool:
        """Return False if Grafana could not be reached, or refused the token."""
        log = self._desk.log
        wait_s = WAITS_AFTER_REFUSAL_S[self._refusals > 1]
        try:
            if abs(self._desk.clock() - self._refused_s) < wait_s:
                return False
            for position, episode_id in log.queued_annotations(ANNOTATIONS_PER_ROUND):
                # It may have expired while the one before it was being sent.
                if episode := self._desk.episodes.find(episode_id):
                    await self._put(episode)
                log.drop_annotation(position)
                log.commit()
                self._outage.end()
                self._refusals = 0
        except GrafanaError as error:
            if error.is_refused_login:
                self._refusals, self._refused_s = self._refusals + 1, self._desk.clock()
            self._outage.begin(error)
            self._desk.metrics.failures["grafana"] += 1
            return False
        finally:
            self._desk.metrics.pending["grafana", ""] = log.count_queued_annotations()
        return True

    async def _put(self, episode: Episode) -> None:
        try:
            await asyncio.to_thread(self._put_parts, *self._annotation(episode))
        except GrafanaError as error:
            if not error.is_bad_request:
                raise
            # It will never be taken, and must not hold up the rest.
            logger.warning("dropped the annotation of alert %d: %s", episode.id, error)
            self._desk.metrics.failures["grafana"] += 1

    def _put_parts(self, whole: Annotation, sections: list[str]) -> None:
        parts = _parts(whole, sections)
        for part in parts:
            self._client.put_annotation(part)
        # The alert may once have covered more sections, and their marks must end too.
        for number in range(len(parts), MAX_PARTS) if whole.end_s is not None else ():
            if not self._client.put_annotation(_further(whole, number), create=False):
                break

    def _annotation(self, episode: Episode) -> tuple[Annotation, list[str]]:
        alert = self._desk.describe(episode)
        # Derived from the data, so that a log rebuilt from a replay finds the same annotations.
        identity = f"{episode.subject}{episode.first_seen_s:.0f}".encode()
        phrases = (alert.title, alert.place, alert.reading, alert.status)
        text = "<br>".join(html.escape(phrase) for phrase in phrases if phrase)
        link = f'<a href="{html.escape(alert.link)}">{_ALERT[alert.language]} {alert.id}</a>'
        whole = Annotation(
            key=f"episode:{hashlib.sha256(identity).hexdigest()[:16]}",
            start_s=alert.started_s,
            end_s=alert.ended_s,
            text=f"{text}<br>{link}",
            tags=("railwatch", f"line:{alert.line}", f"severity:{alert.severity}"),
        )
        return whole, list(alert.sections)


def _parts(whole: Annotation, sections: list[str]) -> list[Annotation]:
    """Share the sections' tags among as few marks as hold them."""
    parts = [whole]
    for tag in (f"section:{section}" for section in sections):
        if (fuller := replace(parts[-1], tags=(*parts[-1].tags, tag))).fits:
            parts[-1] = fuller
        elif len(parts) == MAX_PARTS:
            break
        elif (further := _further(whole, len(parts), tag)).fits:
            parts.append(further)
    return parts


def _further(whole: Annotation, number: int, *tags: str) -> Annotation:
    """It has no severity, so the network's dashboard shows the alert once."""
    shared = (tag for tag in whole.tags if not tag.startswith("severity:"))
    return replace(whole, key=f"{whole.key}-{number}", tags=(*shared, *tags))
