"""How a section stands now. It is called sound only on fresh evidence from every channel."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal, get_args

import msgspec

from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Severity
from railwatch.config import SectionConfig
from railwatch.kinds import load_kind
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.records import Episode

# Less than a third of the way from the limit to a sound signal.
MARGINAL_BELOW = 0.5

Status = Literal["critical", "warning", "silent", "marginal", "unknown", "sound"]
# The worst comes first.
RANK: dict[Status, int] = {status: rank for rank, status in enumerate(get_args(Status))}


class ChannelReading(msgspec.Struct, frozen=True, gc=False):
    """What one channel says. None is "not known"."""

    channel: str
    kind: str
    status: Status
    silent: bool
    health: float | None
    health_driver: str | None
    # Live with nothing to judge, as is a code that is sent only to a train. That is no doubt.
    idle: bool = False


class SectionState(msgspec.Struct, frozen=True):
    """The JSON of `/api/sections`."""

    line: str
    section: str
    name: str | None
    track: str
    crew: str
    start_km: float
    end_km: float
    status: Status
    health: float | None
    occupied: bool | None
    maintenance: bool
    # The standing alerts of its channels and the shared causes that cover it, by urgency.
    alerts: list[int]
    channels: list[ChannelReading]


def section_state(
    line: str,
    section: SectionConfig,
    readings: list[ChannelReading],
    alerts: Sequence[Episode],
    occupied: bool | None,
    maintenance: bool,
) -> SectionState:
    """Sum up a section's channels."""
    status = section_status(readings, alerts)
    healths = [reading.health for reading in readings if reading.health is not None]
    hidden = status == "unknown" or any(r.health is None and not r.idle for r in readings)
    return SectionState(
        line=line,
        section=section.id,
        name=section.name,
        track=section.track,
        crew=section.crew,
        start_km=section.start_km,
        end_km=section.end_km,
        status=status,
        health=None if hidden else min(healths, default=None),
        occupied=occupied,
        maintenance=maintenance,
        alerts=[episode.id for episode in alerts if episode.is_standing],
        channels=readings,
    )


def section_status(readings: Sequence[ChannelReading], alerts: Sequence[Episode]) -> Status:
    """Return the worst of a section's channels and of the faults that cover it."""
    if len(readings) == 1 and not alerts:
        return readings[0].status
    statuses = {reading.status for reading in readings if not reading.idle}
    if faults := severities(alerts):
        statuses.add(channel_status(faults, False, None))
    return min(statuses, key=RANK.__getitem__, default="unknown")


def live_reading(channel: ChannelState, alerts: Sequence[Episode], now_s: float) -> ChannelReading:
    """Return what a channel says now. This runs for every channel of a line, so it is lean."""
    config, known = channel.config, channel.health(now_s)
    if known and not (alerts or channel.open_severities):
        status = health_status(known[0])
        return ChannelReading(config.id, config.kind, status, False, known[0], known[1])
    is_live = channel.is_live(now_s)
    if not (is_live or alerts):
        silent = channel.is_silent(now_s)
        status = "silent" if silent else "unknown"
        return ChannelReading(config.id, config.kind, status, silent, None, None)
    own = own_alerts(channel.key, config.kind, alerts)
    showing = [episode for episode in own if episode.presence == "showing"]
    health, driver = known or (None, None)
    present = severities(showing).union(channel.open_severities if is_live else ())
    # A train can hide a fault from the health figure, which would then contradict the alert.
    contradicts = "critical" in present and (health or 0.0) > HEALTH_AT_LIMIT
    if contradicts or any(episode.subject.is_data_fault for episode in showing):
        health = driver = None
    silent = not is_live and channel.is_silent(now_s)
    status = channel_status(severities(own) | present, silent, health)
    idle = is_live and status == "unknown" and not (own or detects_trains(config.kind))
    return ChannelReading(config.id, config.kind, status, silent, health, driver, idle)


def own_alerts(key: tuple[str, str, str], kind: str, alerts: Sequence[Episode]) -> list[Episode]:
    """Return a channel's alerts. A shared cause belongs to the channels that detect trains."""
    return [
        episode
        for episode in alerts
        if (
            episode.subject.channel == key[2]
            if episode.subject.section == key[1]
            else detects_trains(kind)
        )
    ]


def channel_status(faults: set[Severity], silent: bool, health: float | None) -> Status:
    """Return a channel's status, given the severities of its faults."""
    if faults:
        return "critical" if "critical" in faults else "warning"
    if silent:
        return "silent"
    return "unknown" if health is None else health_status(health)


def health_status(health: float) -> Status:
    """Return the status of a channel that is judged, and has no fault."""
    return "marginal" if health < MARGINAL_BELOW else "sound"


def severities(alerts: Iterable[Episode]) -> set[Severity]:
    """Return those of the track's faults. Bad data is not a bad track."""
    return {episode.severity for episode in alerts if not episode.subject.is_data_fault}


@cache
def detects_trains(kind: str) -> bool:
    """Return whether a channel of this kind is the section's own circuit."""
    return load_kind(kind).detects_trains
