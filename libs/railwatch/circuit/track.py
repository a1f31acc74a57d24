"""A whole track circuit: its elements joined, and the voltages that the generator gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import elements, sixpole
from railwatch.circuit.arrays import Value
from railwatch.circuit.description import SOUND_INSULATION_OHM, Element, TrackCircuit
from railwatch.circuit.network import Network

# Where a voltmeter can go. Each is named after the element whose output it is, but for the rails.
TEST_POINTS = (
    "generator",
    "filter",
    "feed_coupling",
    "feed_cable",
    "feed_rails",
    "receiver_rails",
    "receiver_box",
    "receiver_cable",
    "receiver",
)
_TERMINALS: dict[Element, tuple[str, ...]] = {
    "generator": ("generator",),
    "filter": ("generator", "filter"),
    "feed_coupling": ("filter", "feed_coupling"),
    "feed_cable": ("feed_coupling", "feed_cable"),
    "feed_box": ("feed_cable", "feed_rails"),
    "receiver_box": ("receiver_rails", "receiver_box"),
    "receiver_cable": ("receiver_box", "receiver_cable"),
    "receiver_coupling": ("receiver_cable", "receiver"),
    "receiver": ("receiver",),
}
# A line cannot have no length, so a shunt or a break keeps this far from the ends.
_END_CLEARANCE_M = 0.1

Insulation = Mapping[Element, Value]


@dataclass(frozen=True)
class Shunt:
    """The circuit's test shunt, at a distance from the feed."""

    distance_m: float | Float64s


@dataclass(frozen=True)
class Break:
    """A clean break in rail 1 or 2, at a distance from the feed."""

    distance_m: float | Float64s
    rail: int = 1


def pair(point: str) -> list[str]:
    """Return the nodes of the two conductors at a point."""
    return [f"{point}.1", f"{point}.2"]


def across(voltages: Mapping[str, Complex128s], point: str) -> Complex128s:
    """Return the voltage between the two conductors at a point."""
    first, second = pair(point)
    return voltages[first] - voltages[second]


def equipment(circuit: TrackCircuit, s: complex, insulation: Insulation | None = None) -> Network:
    """Return everything but the rails. The bonds' centre taps are `feed_tap` and `receiver_tap`."""
    feed, far = circuit.feed_end, circuit.receiver_end
    matrices: dict[Element, Complex128s] = {
        "filter": sixpole.isolating(elements.track_filter(circuit.filter, circuit.carrier_hz, s)),
        "feed_coupling": elements.coupling(feed, s),
        "feed_cable": elements.cable(feed, s),
        "feed_box": sixpole.isolating(elements.cable_box(feed, s)),
        "receiver_box": sixpole.isolating(elements.cable_box(far, s).turned()),
        "receiver_cable": elements.cable(far, s),
        "receiver_coupling": elements.coupling(far, s),
    }
    network = Network()
    network.between(pair("generator"), circuit.generator_ohm)
    network.between(pair("receiver"), circuit.receiver.resistance_ohm)
    insulation_ohm: Insulation = {**circuit.insulation_ohm, **(insulation or {})}
    for element, points in _TERMINALS.items():
        nodes = [node for point in points for node in pair(point)]
        siemens = 1 / np.asarray(insulation_ohm.get(element, SOUND_INSULATION_OHM), np.complex128)
        network.add(matrices.get(element, 0) + siemens[..., None, None] * np.eye(len(nodes)), nodes)
    for name, end in (("feed", feed), ("receiver", far)):
        if (bond := elements.bond(end, s)) is not None:
            network.add(bond, [*pair(f"{name}_rails"), f"{name}_tap"])
    return network


def gains(
    circuit: TrackCircuit,
    ballast_ohm_km: float | Float64s,
    fault: Shunt | Break | None = None,
    insulation: Insulation | None = None,
) -> dict[str, Complex128s]:
    """Return the voltage at each test point for one volt of the generator. Arrays broadcast."""
    s = 2j * math.pi * circuit.carrier_hz
    network = equipment(circuit, s, insulation)
    onward_ohm = elements.onward_track_ohm(circuit.rails, s, ballast_ohm_km)
    for tap in ("feed_tap", "receiver_tap"):
        network.to_earth(tap, onward_ohm)
    _lay_rails(network, circuit, elements.rail_constants(circuit.rails, s, ballast_ohm_km), fault)
    first, second = pair("generator")
    voltages = network.solve({first: 1 / circuit.generator_ohm, second: -1 / circuit.generator_ohm})
    return {point: across(voltages, point) for point in TEST_POINTS}


def _lay_rails(
    network: Network,
    circuit: TrackCircuit,
    constants: tuple[Complex128s, Complex128s],
    fault: Shunt | Break | None,
) -> None:
    length_m, feed, far = circuit.rails.length_m, pair("feed_rails"), pair("receiver_rails")
    if fault is None:
        network.add(sixpole.line(*constants, length_m / 1e3), feed + far)
        return
    before, after = pair("fault"), pair("fault")
    if isinstance(fault, Break):
        after[fault.rail - 1] = "past the break"
    else:
        network.between(before, circuit.shunt_ohm)
    distance_m = np.clip(fault.distance_m, _END_CLEARANCE_M, length_m - _END_CLEARANCE_M)
    network.add(sixpole.line(*constants, distance_m / 1e3), feed + before)
    network.add(sixpole.line(*constants, (length_m - distance_m) / 1e3), after + far)
