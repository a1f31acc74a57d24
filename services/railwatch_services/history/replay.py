"""Runs kept samples through a line's file, on the signal's clock, in a folder of its own."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from railwatch.analysis.messages import Batch
from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch_services.alerts import Alert, Desk, DeskOptions
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import DECLINE, SILENT, Episode, Window
from railwatch_services.embedded.channels import LineChannels
from railwatch_services.history.folder import LOG_FILE

Place = tuple[str, str]

# These come from the links and from months of levels, and not from the samples.
NOT_REPLAYED = frozenset({SILENT, DECLINE})
# The desk may wait this long for an explanation before it raises an alert.
_SETTLE_S = 20
_SAME_WITHIN_S = 60.0


@dataclass(frozen=True)
class Replayed:
    """The alerts, oldest first, and the time that the samples cover."""

    alerts: list[tuple[Episode, Alert]]
    from_s: float
    to_s: float
    warnings: list[str]


def replay(
    line: LineConfig,
    batches: Iterable[Batch],
    scales: Mapping[Place, Sequence[float]],
    windows: Iterable[Window],
) -> Replayed:
    """Judge batches that were recorded under `scales`."""
    configured = {(section.id, config.id): config.scale for section, config in line.channels()}
    renamed = line.renamed()
    seen: Counter[Place] = Counter()
    channels, batches = LineChannels(line), iter(batches)
    if (first := next(batches, None)) is None:
        raise InputError(f"no samples of line {line.line} are kept for that time")
    from_s = now_s = to_s = first.start_s
    with TemporaryDirectory(prefix="railwatch-replay-") as folder:
        with closing(AlertLog(Path(folder, LOG_FILE))) as log:
            for window in windows:
                log.save_window(window)
            log.commit()
        options = DeskOptions(keep_alerts_days=36_500)
        with Desk([line], Path(folder), options, clock=lambda: now_s) as desk:
            for batch in itertools.chain([first], batches):
                if batch.section in renamed:
                    batch = dataclasses.replace(batch, section=renamed[batch.section])
                place = batch.section, batch.channel
                seen[place] += 1
                if place not in configured:
                    continue
                from_s, to_s = min(from_s, batch.start_s), max(to_s, batch.end_s)
                if to_s >= now_s + 0.5:
                    desk.tick()
                    now_s = to_s
                rescaled = _rescaled(batch, scales.get(place), configured[place])
                desk.accept(*channels.process(rescaled))
            for _ in range(_SETTLE_S):
                now_s += 1
                desk.tick()
            desk.save()
            raised = reversed(list(desk.log.history()))
            alerts = [(each, desk.describe(each, "en")) for each in raised if is_comparable(each)]
    warnings = [
        *_about("have samples, but are not in the file", seen.keys() - configured.keys()),
        *_about("have no samples, so nothing is known of them", configured.keys() - seen.keys()),
    ]
    return Replayed(alerts, from_s, to_s, warnings)


def is_comparable(episode: Episode) -> bool:
    """Return whether a replay can raise such an alert."""
    return episode.subject.type not in NOT_REPLAYED and not episode.withdrawn


def counterpart(episode: Episode, others: Iterable[Episode]) -> Episode | None:
    """Return the alert of the same type, at the same place and time, among those of another run."""
    for other in others:
        apart_s = max(
            other.first_seen_s - episode.last_seen_s,
            episode.first_seen_s - (math.inf if other.is_standing else other.last_seen_s),
        )
        alike = [(e.subject.type, e.subject.channel) for e in (episode, other)]
        shared = set(episode.sections) & set(other.sections)
        if alike[0] == alike[1] and shared and apart_s <= _SAME_WITHIN_S:
            return other
    return None


def _rescaled(batch: Batch, old: Sequence[float] | None, new: Sequence[float]) -> Batch:
    inputs = len(batch.samples)
    if old is None or tuple(old) == tuple(new) or not {len(old), len(new)} <= {1, inputs}:
        return batch
    factors = np.broadcast_to(np.divide(new, old), inputs).astype(np.float32)
    full_scale = tuple(abs(factors * batch.full_scale).tolist()) if batch.full_scale else ()
    return dataclasses.replace(
        batch, samples=batch.samples * factors[:, np.newaxis], full_scale=full_scale
    )


def _about(what: str, places: Iterable[Place]) -> list[str]:
    names = [f"{section} ({channel})" for section, channel in sorted(places)]
    shown = ", ".join(names[:8]) + ("…" if len(names) > 8 else "")
    return [f"{len(names)} channel(s) {what}: {shown}."] if names else []
