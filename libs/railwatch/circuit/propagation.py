"""Carries trains' harmonics along the contact wire, rails and earth to a section's receiver."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import elements, sixpole
from railwatch.circuit.arrays import as_complex
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.rails import earth_return_impedance
from railwatch.circuit.track import across, equipment, pair
from railwatch.errors import InputError

_MAX_DISTANCE_KM = 200.0
_MAX_TRAINS = 20
_BALLAST_STEPS = 7
# Where the substation lies past the receiver, unless the user says.
SUBSTATION_BEYOND_KM = 5.0
# The contact wire and its messenger, as one conductor.
_WIRE_OHM_KM = 0.15
_WIRE_RADIUS_M = 0.05
_WIRE_HEIGHT_M = 6.0
_WIRE_F_KM = 12e-9
_SUBSTATION_OHM, _SUBSTATION_H = 0.2, 0.01


@dataclass(frozen=True)
class Train:
    """A source of harmonic current, at a distance from the section's feed towards its receiver."""

    position_km: float
    current_a: float


@dataclass(frozen=True)
class Layout:
    """Who sends a harmonic, and where it returns."""

    frequency_hz: float
    substation_km: float
    trains: Sequence[Train]


@dataclass(frozen=True)
class Interference:
    """What reaches the receiver, at the ballast where most does."""

    shares_ma: list[float]
    ballast_ohm_km: float
    # Of the harmonic's currents in the two rails, at the receiver's end.
    asymmetry_percent: float
    occupied: bool

    @property
    def in_phase_ma(self) -> float:
        """The most that the trains can give together."""
        return sum(self.shares_ma)

    @property
    def random_phase_ma(self) -> float:
        """The RMS of their sum when their converters run independently."""
        return math.hypot(*self.shares_ma)


@dataclass(frozen=True)
class AtBond:
    """The receiver's impedance bond, for each distance of a train, at the worst ballast."""

    # |U₁ − U₂| / |U₁ + U₂| of the rails' voltages to earth, and the same of their currents.
    voltage_percent: Float64s
    current_percent: Float64s
    # The voltage between the rails and the current in both, for each ampere that the train draws.
    across_ohm: Float64s
    returned: Float64s


def at_bond(circuit: TrackCircuit, frequency_hz: float, distances_km: Float64s) -> AtBond:
    """Solve for a train that comes from the feed's side, with the substation beyond the bond."""
    length_km, rows = circuit.rails.length_m / 1e3, []
    for distance_km in distances_km:
        train = Train(length_km - distance_km, 1.0)
        layout = Layout(frequency_hz, length_km + SUBSTATION_BEYOND_KM, [train])
        network = _TractionNetwork(circuit, layout)
        voltages = network.voltages(train)
        first_v, second_v = (voltages[rail] for rail in pair("receiver_rails"))
        _, first_a, second_a = np.abs(network.currents_a(voltages))
        across_v, both_a = np.abs(first_v - second_v), first_a + second_a
        voltage, current = across_v / np.abs(first_v + second_v), abs(first_a - second_a) / both_a
        rows.append(np.max([100 * voltage, 100 * current, across_v, both_a], axis=1))
    return AtBond(*np.array(rows).T)


def with_asymmetry(circuit: TrackCircuit, percent: float) -> TrackCircuit:
    """Return the same circuit with this asymmetry of its rails' impedance."""
    rails = circuit.rails.model_copy(update={"impedance_asymmetry_percent": percent})
    return circuit.model_copy(update={"rails": rails})


def interference(circuit: TrackCircuit, layout: Layout) -> Interference:
    """Solve for each train over the range of ballast. The network is linear, so shares add."""
    network = _TractionNetwork(circuit, layout)
    currents_a = np.abs([network.currents_a(network.voltages(train)) for train in layout.trains])
    worst = currents_a[:, 0].sum(axis=0).argmax()
    _, first_a, second_a = currents_a[..., worst].sum(axis=0).tolist()
    return Interference(
        shares_ma=(1e3 * currents_a[:, 0, worst]).tolist(),
        ballast_ohm_km=float(network.ballasts_ohm_km[worst]),
        asymmetry_percent=100 * abs(first_a - second_a) / (first_a + second_a or 1),
        occupied=any(_is_inside(circuit, _metres(train.position_km)) for train in layout.trains),
    )


def _check(circuit: TrackCircuit, layout: Layout) -> None:
    if None in (circuit.feed_end.bond_inductance_mh, circuit.receiver_end.bond_inductance_mh):
        raise InputError("traction current needs a bond at both ends: set bond_inductance_mh")
    if not 1 <= len(layout.trains) <= _MAX_TRAINS:
        raise InputError(f"expected 1 to {_MAX_TRAINS} trains")
    if not all(0 < train.current_a <= 1e4 for train in layout.trains):
        raise InputError("expected each train's current above 0 and up to 10000 A")
    places_km = [layout.substation_km, *(train.position_km for train in layout.trains)]
    if not all(abs(km) <= _MAX_DISTANCE_KM for km in places_km):
        raise InputError(f"expected places within {_MAX_DISTANCE_KM:g} km of the section")
    if _is_inside(circuit, _metres(layout.substation_km)):
        length_km = circuit.rails.length_m / 1e3
        raise InputError(f"expected the substation outside the section (0 to {length_km:g} km)")


def _metres(position_km: float) -> int:
    return round(1e3 * position_km)


def _is_inside(circuit: TrackCircuit, position_m: int) -> bool:
    return 0 < position_m < round(circuit.rails.length_m)


class _TractionNetwork:
    """The section in a track that runs on both ways, with one substation and some trains.

    Outside the section the rails are equal, and act as one conductor. A train inside shunts it.
    """

    def __init__(self, circuit: TrackCircuit, layout: Layout) -> None:
        _check(circuit, layout)
        extremes = circuit.rails.min_ballast_ohm_km, circuit.rails.max_ballast_ohm_km
        self.ballasts_ohm_km = np.geomspace(*extremes, _BALLAST_STEPS)
        self._circuit, self._s = circuit, 2j * math.pi * layout.frequency_hz
        self._length_m = round(circuit.rails.length_m)
        self._network = network = equipment(circuit, self._s)
        substation_m = _metres(layout.substation_km)
        trains_m = [_metres(train.position_km) for train in layout.trains]
        stops_m = sorted({0, self._length_m, substation_m, *trains_m})
        for from_m, to_m in itertools.pairwise(stops_m):
            self._lay(from_m, to_m)
        onward_ohm = elements.onward_track_ohm(circuit.rails, self._s, self.ballasts_ohm_km)
        for last_m in (stops_m[0], stops_m[-1]):
            network.to_earth(self._track(last_m), onward_ohm)
        supply = [f"wire {substation_m}", self._track(substation_m)]
        network.between(supply, _SUBSTATION_OHM + self._s * _SUBSTATION_H)
        for position_m in trains_m:
            for rail in self._rails(position_m) if _is_inside(circuit, position_m) else ():
                network.between([rail, self._track(position_m)], circuit.shunt_ohm / 2)

    def voltages(self, train: Train) -> dict[str, Complex128s]:
        """Return the voltages that one train's current gives."""
        position_m = _metres(train.position_km)
        source = {f"wire {position_m}": -train.current_a, self._track(position_m): train.current_a}
        return self._network.solve(source)

    def currents_a(self, voltages: dict[str, Complex128s]) -> list[Complex128s]:
        """Return the current in the receiver, and in each rail at the receiver's end."""
        admittance, nodes = self._last_rails
        terminals = np.stack([voltages[node] for node in nodes], axis=-1)
        entering_a = (admittance @ terminals[..., None])[..., 0]
        receiver_a = across(voltages, "receiver") / self._circuit.receiver.resistance_ohm
        return [receiver_a, entering_a[..., -2], entering_a[..., -1]]

    def _lay(self, from_m: int, to_m: int) -> None:
        arguments = self._circuit.rails, self._s, self.ballasts_ohm_km
        if from_m >= 0 and to_m <= self._length_m:
            series, leakage = elements.rail_constants(*arguments)
            starts, ends = self._rails(from_m), self._rails(to_m)
        else:
            series, leakage = (part[..., None, None] for part in elements.joined_rails(*arguments))
            starts, ends = [self._track(from_m)], [self._track(to_m)]
        own_ohm_km = _WIRE_OHM_KM + earth_return_impedance(self._s, _WIRE_RADIUS_M)
        series = _with_wire(series, own_ohm_km, earth_return_impedance(self._s, _WIRE_HEIGHT_M))
        leakage = _with_wire(leakage, as_complex(self._s * _WIRE_F_KM), as_complex(0))
        nodes = [f"wire {from_m}", *starts, f"wire {to_m}", *ends]
        admittance = sixpole.line(series, leakage, (to_m - from_m) / 1e3)
        self._network.add(admittance, nodes)
        if to_m == self._length_m:
            self._last_rails = admittance, nodes

    def _rails(self, position_m: int) -> list[str]:
        ends = {0: "feed_rails", self._length_m: "receiver_rails"}
        return pair(ends.get(position_m, f"rails {position_m}"))

    def _track(self, position_m: int) -> str:
        """Name the node where both rails meet: a bond's tap, a train's axles or plain track."""
        return {0: "feed_tap", self._length_m: "receiver_tap"}.get(
            position_m, f"track {position_m}"
        )


def _with_wire(rails: Complex128s, own: Complex128s, mutual: Complex128s) -> Complex128s:
    """Put the contact wire first in a matrix of the rails."""
    size = rails.shape[-1] + 1
    whole = np.full((*rails.shape[:-2], size, size), mutual)
    whole[..., 0, 0] = own
    whole[..., 1:, 1:] = rails
    return whole
