"""Turns a line's configuration into signals."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from railwatch.analysis.kind import Samples, SignalSource
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.errors import InputError
from railwatch.kinds import load_kind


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
    channels = []
    for section, channel in line.channels():
        simulator = load_kind(channel.kind).simulator
        scene = _scene(line, section, channel, origin_km)
        source = simulator.create(channel.settings, scene)
        channels.append(
            SimulatedChannel(section, channel, scene, simulator.rate_hz, simulator.inputs, source)
        )
    return channels


def _scene(
    line: LineConfig, section: SectionConfig, channel: ChannelConfig, origin_km: float
) -> Scene:
    simulation = line.simulation
    seed = zlib.crc32(f"{simulation.seed}\n{section.id}\n{channel.id}".encode())
    faults = tuple(
        PlantedFault(fault.type, fault.start_s, fault.end_s or math.inf)
        for fault in simulation.faults
        if (fault.section, fault.channel) == (section.id, channel.id)
    )
    trains = simulation.trains
    if trains is None:
        return Scene(seed, faults=faults)
    s_per_km = 3600 / trains.speed_kmh
    passage_s = (section.end_km - section.start_km + trains.length_m / 1000) * s_per_km
    if passage_s >= trains.headway_s:
        raise InputError(
            f"a simulated train takes {passage_s:.0f} s to pass section {section.id}: "
            "expected a longer simulation.trains.headway_s, or a higher speed_kmh"
        )
    first_train_s = trains.first_s + (section.start_km - origin_km) * s_per_km
    return Scene(seed, first_train_s, trains.headway_s, passage_s, faults)
