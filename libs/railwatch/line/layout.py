"""What a line's file says about where trains can go, and what each section's channels tell."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from railwatch.analysis.kind import Level
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.kinds import load_kind

# With more than this between two sections, a whole locomotive could stand there unseen.
_MAX_JOINT_GAP_KM = 0.005
# A jointless circuit feels a train from this far beyond its ends.
_REACH_M = 150.0
_TOP_SPEED_M_S = 300 / 3.6
# This many of the nearest circuits are taken to share a section's weather.
_PEERS = 6

Role = Literal["detector", "track_relay", "supply"]


@dataclass(frozen=True)
class Place:
    """One section, as the line's judgement sees it."""

    name: str
    start_km: float
    length_m: float
    # The channels that the judgement waits for, by id.
    roles: Mapping[str, Role]
    # The channel that its alerts name, with its kind and its limits.
    channel: str
    kind: str
    level: Level | None
    # Whether other circuits' carriers are judged against their own past.
    learns_carriers: bool
    supply: str
    supply_is_named: bool
    neighbours: tuple[str, ...]
    junction: bool
    # Trains may come and go here unseen: by points, or where the watched track ends.
    is_open: bool
    stabling: bool

    @property
    def least_transit_s(self) -> float:
        """No train gets from one end to the other sooner, by the timing of rows."""
        if self.junction or len(self.neighbours) > 2:
            return -2.0
        return self.length_m / _TOP_SPEED_M_S - 1.5


def neighbours(line: LineConfig) -> dict[str, list[str]]:
    """Return the sections that a train can go on to from each, by kilometres and by `next`."""
    tracks: defaultdict[str, list[SectionConfig]] = defaultdict(list)
    for section in sorted(line.sections, key=lambda section: section.start_km):
        tracks[section.track].append(section)
    pairs = [
        (here.id, there.id)
        for track in tracks.values()
        for here, there in pairwise(track)
        if _meets(here.end_km, there.start_km)
    ]
    pairs += [(section.id, name) for section in line.sections for name in section.next]
    links: dict[str, dict[str, None]] = {section.id: {} for section in line.sections}
    for one, other in pairs:
        links[one][other] = links[other][one] = None
    return {name: list(linked) for name, linked in links.items()}


def places(line: LineConfig) -> dict[str, Place]:
    """Return, in the order of their kilometres, the sections that the judgement can use."""
    sections = {s.id: s for s in sorted(line.sections, key=lambda s: (s.start_km, s.track))}
    roles = {name: _roles(section) for name, section in sections.items()}
    watched = {name for name, own in roles.items() if set(own.values()) - {"supply"}}
    links, found = neighbours(line), {}
    for name, section in sections.items():
        if not roles[name]:
            continue
        channel = next(c for c in section.channels if c.id == next(iter(roles[name])))
        kind = load_kind(channel.kind)
        seen = [sections[other] for other in links[name] if {name, other} <= watched]
        found[name] = Place(
            name=name,
            start_km=section.start_km,
            length_m=(section.end_km - section.start_km) * 1000,
            roles=roles[name],
            channel=channel.id,
            kind=kind.name,
            level=kind.level(channel.settings) if kind.level else None,
            learns_carriers=getattr(channel.settings, "max_foreign_v", None) is None,
            supply=section.supply or channel.collector,
            supply_is_named=section.supply is not None,
            neighbours=tuple(other.id for other in seen),
            junction=section.junction,
            is_open=section.junction or len(seen) < len(links[name]) or _ends(section, seen),
            stabling=section.stabling,
        )
    return found


def within_reach(place: Place, line: Mapping[str, Place]) -> list[str]:
    """Return the sections in which a train can lower this one's level."""
    gaps_m = {place.name: 0.0}
    queue = [(name, 0.0) for name in place.neighbours]
    for name, gap_m in queue:
        if gap_m < _REACH_M and name not in gaps_m:
            gaps_m[name] = gap_m
            queue += [(far, gap_m + line[name].length_m) for far in line[name].neighbours]
    return list(gaps_m)[1:]


def weather_peers(line: Mapping[str, Place]) -> dict[str, list[str]]:
    """Return for each circuit with a level the nearest others, on any track."""
    names, peers = [name for name, place in line.items() if place.level], {}
    for index, name in enumerate(names):
        first = max(0, min(index - _PEERS // 2, len(names) - _PEERS - 1))
        peers[name] = [other for other in names[first : first + _PEERS + 1] if other != name]
    return peers


def _roles(section: SectionConfig) -> dict[str, Role]:
    """The first channel in each role, with the one that alerts name first."""
    first: dict[Role, str] = {}
    for channel in section.channels:
        if role := _role(channel):
            first.setdefault(role, channel.id)
    order: tuple[Role, ...] = ("detector", "track_relay", "supply")
    return {first[role]: role for role in order if role in first}


def _role(channel: ChannelConfig) -> Role | None:
    kind = load_kind(channel.kind)
    if kind.detects_trains:
        return "detector"
    return kind.contact(channel.settings) if kind.contact else None


def _meets(one_km: float, other_km: float) -> bool:
    return abs(one_km - other_km) <= _MAX_JOINT_GAP_KM


def _ends(section: SectionConfig, others: list[SectionConfig]) -> bool:
    """Whether one end has no neighbour. Two at the same end are the routes of points."""
    return (
        len(others) < 2
        or all(_meets(section.end_km, other.start_km) for other in others)
        or all(_meets(section.start_km, other.end_km) for other in others)
    )
