"""Turns a line's configuration into signals."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from railwatch.analysis.kind import Samples, SignalSource
from railwatch.analysis.scene import PlantedCause, PlantedFault, Scene
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.config.simulation import CauseConfig
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch.simulation.rain import Ballast, Downpour

_TOUCHING_KM = 0.005
_USUAL_SHARES = {"level_step": 0.6, "level_unstable": 0.37, "foreign_carrier": 0.7}


@dataclass(frozen=True)
class SimulatedChannel:
    """One channel's signal, in amperes or volts, and the scene that it plays."""

    section: SectionConfig
    channel: ChannelConfig
    scene: Scene
    rate_hz: float
    inputs: int
    read: SignalSource

    def blocks(self, duration_s: float) -> Iterator[Samples]:
        """Yield the signal from its start, a second at a time."""
        size, total = round(self.rate_hz), round(duration_s * self.rate_hz)
        for first in range(0, total, size):
            yield self.read(first, min(size, total - first))


def simulate_line(line: LineConfig) -> list[SimulatedChannel]:
    """Return every channel of the line, playing its `simulation` block."""
    origin_km = min(section.start_km for section in line.sections)
    covers = [(cause, set(covered_by(cause, line))) for cause in line.simulation.causes]
    scenes = {}
    for section in line.sections:
        causes = [cause for cause, covered in covers if section.id in covered]
        shared = _section_scene(line, section, causes, origin_km)
        for channel in section.channels:
            scenes[section.id, channel.id] = _channel_scene(line, section, channel, shared)
    adjacent, channels = _adjacent(line), []
    for section, channel in line.channels():
        neighbours = tuple(
            (other.settings, scenes[beside.id, other.id])
            for beside in adjacent[section.id]
            for other in beside.channels
            if other.kind == channel.kind
        )
        scene = replace(scenes[section.id, channel.id], neighbours=neighbours)
        simulator = load_kind(channel.kind).require_simulator()
        source = simulator.create(channel.settings, scene)
        channels.append(
            SimulatedChannel(section, channel, scene, simulator.rate_hz, simulator.inputs, source)
        )
    return channels


def covered_by(cause: CauseConfig, line: LineConfig) -> list[str]:
    """Return the sections that a cause is planted on, in the line's order."""
    if unknown := set(cause.sections) - {section.id for section in line.sections}:
        raise InputError(f"a simulated {cause.type} names {min(unknown)!r}, which is no section")
    if cause.supply and all(section.supply != cause.supply for section in line.sections):
        raise InputError(f"a simulated {cause.type} names {cause.supply!r}, which is no supply")
    return [
        section.id
        for section in line.sections
        if section.id in cause.sections
        or (section.supply == cause.supply if cause.supply else not cause.sections)
    ]


def _adjacent(line: LineConfig) -> dict[str, list[SectionConfig]]:
    adjacent: dict[str, list[SectionConfig]] = {section.id: [] for section in line.sections}
    for first, second in pairwise(sorted(line.sections, key=lambda s: (s.track, s.start_km))):
        if first.track == second.track and abs(second.start_km - first.end_km) < _TOUCHING_KM:
            adjacent[first.id].append(second)
            adjacent[second.id].append(first)
    return adjacent


def _seed(line: LineConfig, *names: str) -> int:
    return zlib.crc32("\n".join((str(line.simulation.seed), *names)).encode())


def _channel_scene(
    line: LineConfig, section: SectionConfig, channel: ChannelConfig, shared: Scene
) -> Scene:
    faults = tuple(
        PlantedFault(fault.type, fault.start_s, fault.end_s or math.inf)
        for fault in line.simulation.faults
        if (fault.section, fault.channel) == (section.id, channel.id)
    )
    return replace(shared, seed=_seed(line, section.id, channel.id), faults=faults)


def _section_scene(
    line: LineConfig, section: SectionConfig, causes: list[CauseConfig], origin_km: float
) -> Scene:
    simulation = line.simulation
    downpours = [
        Downpour(cause.start_s, cause.end_s or math.inf, cause.ballast_ohm_km)
        for cause in causes
        if cause.type == "weather"
    ]
    showers = simulation.seed if simulation.showers else None
    scene = Scene(
        causes=tuple(map(_planted, causes)),
        length_m=1000 * (section.end_km - section.start_km),
        jointless=simulation.jointless,
        ballast_ohm_km=Ballast(_seed(line, section.id), showers, downpours),
    )
    trains = simulation.trains
    if trains is None:
        return scene
    s_per_km = 3600 / trains.speed_kmh
    passage_s = (section.end_km - section.start_km + trains.length_m / 1000) * s_per_km
    if passage_s >= trains.headway_s:
        raise InputError(
            f"a simulated train takes {passage_s:.0f} s to pass section {section.id}: "
            "expected a longer simulation.trains.headway_s, or a higher speed_kmh"
        )
    return replace(
        scene,
        first_train_s=trains.first_s + (section.start_km - origin_km) * s_per_km,
        headway_s=trains.headway_s,
        passage_s=passage_s,
        train_m=trains.length_m,
    )


def _planted(cause: CauseConfig) -> PlantedCause:
    share = _USUAL_SHARES.get(cause.type, 0.0) if cause.share is None else cause.share
    return PlantedCause(cause.type, cause.start_s, cause.end_s or math.inf, share)
