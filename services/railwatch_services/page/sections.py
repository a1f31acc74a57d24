"""How each section stands now. It is called sound only on fresh evidence from every channel."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

import msgspec

from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.config import LineConfig, SectionConfig
from railwatch_services.alerts import Desk
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.worklist import by_urgency

# Less than a third of the way from the limit to a sound signal.
MARGINAL_BELOW = 0.5

Status = Literal["critical", "warning", "silent", "marginal", "unknown", "sound"]
_WORST_FIRST: tuple[Status, ...] = ("critical", "warning", "silent", "marginal", "unknown", "sound")


class ChannelReading(msgspec.Struct, frozen=True):
    """What one channel says. None is "not known"."""

    channel: str
    kind: str
    status: Status
    silent: bool
    health: float | None
    health_driver: str | None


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
    # The standing alerts of its channels, the most urgent first.
    alerts: list[int]
    channels: list[ChannelReading]


def section_states(
    desk: Desk, line: LineConfig, sections: Iterable[SectionConfig]
) -> list[SectionState]:
    """Return the state of these sections of the line."""
    standing: defaultdict[str, list[Episode]] = defaultdict(list)
    for episode in by_urgency(desk.episodes.standing()):
        if episode.subject.line == line.line:
            standing[episode.subject.section].append(episode)
    return [_section(desk, line.line, section, standing[section.id]) for section in sections]


def _section(desk: Desk, line: str, section: SectionConfig, alerts: list[Episode]) -> SectionState:
    now_s = desk.clock()
    channels = [desk.channels[line, section.id, channel.id] for channel in section.channels]
    readings = [_reading(channel, alerts, now_s) for channel in channels]
    heard = all(channel.is_live(now_s) for channel in channels)
    healths = [reading.health for reading in readings if reading.health is not None]
    occupancy = {channel.occupied(now_s) for channel in channels}
    statuses = {reading.status for reading in readings}
    if heard and healths and not alerts:
        # A channel with nothing to judge, such as a code that is sent only to a train, is no doubt.
        statuses.discard("unknown")
    status = min(statuses, key=_WORST_FIRST.index)
    hidden = status == "unknown" or any(
        r.status == "critical" and r.health is None for r in readings
    )
    return SectionState(
        line=line,
        section=section.id,
        name=section.name,
        track=section.track,
        crew=section.crew,
        start_km=section.start_km,
        end_km=section.end_km,
        status=status,
        health=min(healths, default=None) if heard and not hidden else None,
        occupied=True if True in occupancy else False if heard and False in occupancy else None,
        maintenance=desk.windows.covers(line, section.id, now_s),
        alerts=[episode.id for episode in alerts],
        channels=readings,
    )


def _reading(channel: ChannelState, alerts: list[Episode], now_s: float) -> ChannelReading:
    own = [episode for episode in alerts if episode.subject.channel == channel.config.id]
    bad_data = any(e.subject.is_data_fault and e.presence == "showing" for e in own)
    health, driver = (None if bad_data else channel.health(now_s)) or (None, None)
    severities = {episode.severity for episode in own if not episode.subject.is_data_fault}
    if channel.is_live(now_s):
        severities |= channel.open_severities
    if "critical" in channel.open_severities and health is not None and health > HEALTH_AT_LIMIT:
        # A train can hide a fault from the health figure, which would then contradict the alert.
        health = driver = None
    silent = channel.is_silent(now_s)
    status: Status
    if severities:
        status = "critical" if "critical" in severities else "warning"
    elif silent:
        status = "silent"
    elif health is None:
        status = "unknown"
    else:
        status = "marginal" if health < MARGINAL_BELOW else "sound"
    return ChannelReading(channel.config.id, channel.config.kind, status, silent, health, driver)
