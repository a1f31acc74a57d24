"""Circuits as ngspice netlists of plain R, L, C and K parts. No matrix of the model is used."""

import math
import re
import subprocess

from railwatch.circuit.rails import earth_return_impedance, table_impedance
from tests.support.environment import require_program


class Netlist:
    """Lines become ladders of short sections; impedances are R and L at the one frequency."""

    def __init__(self, frequency_hz):
        self.frequency_hz, self.s = frequency_hz, 2j * math.pi * frequency_hz
        self.cards, self.count = [], 0

    def name(self, prefix="n"):
        self.count += 1
        return f"{prefix}{self.count}"

    def part(self, letter, first, second, value):
        name = self.name(letter)
        self.cards.append(f"{name} {first} {second} {value}")
        return name

    def chain(self, first, last, *parts):
        """Put (letter, value) parts in series, and return their names."""
        nodes = [first, *(self.name() for _ in parts[1:]), last]
        return [
            self.part(p[0], a, b, p[1]) for p, a, b in zip(parts, nodes, nodes[1:], strict=False)
        ]

    def impedance(self, first, second, ohm):
        self.chain(first, second, ("R", ohm.real), ("L", ohm.imag / self.s.imag))

    def line(self, starts, ends, length_km, series_ohm_km, shunts, sections=30):
        """`shunts(nodes, km)` adds the leakage of that much line at these nodes."""
        step_km = length_km / sections
        for section in range(sections):
            nexts = ends if section == sections - 1 else [self.name() for _ in starts]
            meters, coils = [self.name("V") for _ in starts], []
            for row, node in enumerate(starts):
                self.cards.append(f"{meters[row]} {node} {(node := self.name())} 0")
                # A mutual resistance is a voltage that another conductor's current controls.
                for column in set(range(len(starts))) - {row}:
                    ohm = series_ohm_km[row][column].real * step_km
                    self.part("H", node, node := self.name(), f"{meters[column]} {ohm}")
                own = series_ohm_km[row][row] * step_km
                coil = self.chain(node, nexts[row], ("R", own.real), ("L", own.imag / self.s.imag))
                coils.append(coil[1])
            for row in range(len(starts)):
                for column in range(row):
                    own = series_ohm_km[row][row].imag * series_ohm_km[column][column].imag
                    self.part(
                        "K", coils[row], coils[column], series_ohm_km[row][column].imag / own**0.5
                    )
            shunts(starts, step_km / 2)
            shunts(nexts, step_km / 2)
            starts = nexts

    def voltages(self, pairs):
        """Return the complex voltage between each pair of nodes."""
        prints = [f"print v({first})-v({second})" for first, second in pairs]
        sweep = f"ac lin 1 {self.frequency_hz} {self.frequency_hz}"
        control = [".option noopac", ".control", "set numdgt=10", sweep, *prints, "quit", ".endc"]
        deck = "\n".join(["circuit", *self.cards, *control, ".end", ""])
        command = [require_program("ngspice"), "-b", "-n"]
        run = subprocess.run(command, input=deck, capture_output=True, text=True, check=False)
        found = re.findall(r"^v\(.* = (\S+),(\S+)$", run.stdout, re.MULTILINE)
        assert len(found) == len(pairs), run.stdout + run.stderr
        return [complex(float(real), float(imag)) for real, imag in found]


def wires(point):
    return [f"{point}_1", f"{point}_2"]


def add_equipment(net, circuit):
    """Everything but the rails and the generator's EMF, which goes from `emf` to `generator_2`."""
    net.part("R", "emf", "generator_1", circuit.generator_ohm)
    part, henry = circuit.filter, circuit.filter.inductance_mh / 1e3
    tuned_uf = 1e6 / (henry * (2 * math.pi * circuit.carrier_hz) ** 2)
    farad = (part.capacitance_uf or tuned_uf) / 1e6
    primary = net.chain(*wires("generator"), ("R", part.resistance_ohm), ("C", farad), ("L", henry))
    secondary = net.chain(*wires("filter"), ("R", 0.01), ("L", henry / part.ratio**2))
    net.part("K", primary[-1], secondary[-1], part.coupling)
    add_end(net, circuit.feed_end, "filter", "feed_coupling", "feed_cable", "feed")
    add_end(net, circuit.receiver_end, "receiver", "receiver_cable", "receiver_box", "receiver")
    net.part("R", *wires("receiver"), circuit.receiver.resistance_ohm)
    for element, points in {
        "generator": "generator",
        "filter": "generator filter",
        "feed_coupling": "filter feed_coupling",
        "feed_cable": "feed_coupling feed_cable",
        "feed_box": "feed_cable feed_rails",
        "receiver_box": "receiver_rails receiver_box",
        "receiver_cable": "receiver_box receiver_cable",
        "receiver_coupling": "receiver_cable receiver",
        "receiver": "receiver",
    }.items():
        for node in (node for point in points.split() for node in wires(point)):
            net.part("R", node, 0, circuit.insulation_ohm.get(element, 1e8))


def add_end(net, end, room, near, far, side):
    als = ("C", end.als_capacitance_uf / 1e6)
    net.chain(f"{room}_1", f"{near}_1", als, ("R", end.cable_resistor_ohm))
    net.part("R", f"{room}_2", f"{near}_2", 0.01)

    def capacitances(nodes, km):
        farad = end.cable_nf_km * km / 1e9
        net.part("C", *nodes, farad / 2)
        for node in nodes:
            net.part("C", node, 0, farad)

    mutual = complex(earth_return_impedance(net.s, 0.002))
    own = (end.cable_ohm_km + net.s * end.cable_mh_km / 1e3) / 2 + mutual
    net.line(
        wires(near), wires(far), end.cable_km, [[own, mutual], [mutual, own]], capacitances, 12
    )

    rails, henry = wires(f"{side}_rails"), end.box_inductance_mh / 1e3
    low = net.chain(*rails, ("R", end.box_resistor_ohm), ("L", henry / end.box_ratio**2))
    net.part("K", net.part("L", *wires(far), henry), low[-1], 1)
    if end.bond_inductance_mh:
        half = ("R", end.bond_resistance_ohm / 2), ("L", end.bond_inductance_mh / 4e3)
        halves = (
            net.chain(rails[0], f"{side}_tap", *half),
            net.chain(f"{side}_tap", rails[1], *half),
        )
        net.part("K", halves[0][-1], halves[1][-1], 1)


def add_rails(net, rails, ballast_ohm_km, starts, ends, length_km, equal=False):
    """Two rails; a third node at each end is the contact wire."""
    loop = rails.impedance_factor * complex(table_impedance(net.frequency_hz))
    mutual, to_wire, wire = (complex(earth_return_impedance(net.s, m)) for m in (1.6, 6, 0.05))
    unequal = 0 if equal else rails.impedance_asymmetry_percent / 100
    leaky = 0 if equal else rails.leakage_asymmetry_percent / 100
    series = [
        [loop / 2 * (1 + unequal) + mutual, mutual, to_wire],
        [mutual, loop / 2 * (1 - unequal) + mutual, to_wire],
        [to_wire, to_wire, wire + 0.15],
    ]

    def leakage(nodes, km):
        ohm = ballast_ohm_km / km
        net.part("R", nodes[0], nodes[1], ohm / (1 - rails.earth_share))
        net.part("R", nodes[0], 0, ohm / (2 * rails.earth_share * (1 + leaky)))
        net.part("R", nodes[1], 0, ohm / (2 * rails.earth_share * (1 - leaky)))
        for node in nodes[2:]:
            net.part("C", node, 0, 12e-9 * km)

    net.line(starts, ends, length_km, series, leakage, 40)


def add_onward_track(net, rails, ballast_ohm_km, node):
    loop = rails.impedance_factor * complex(table_impedance(net.frequency_hz))
    both_rails = loop / 4 + complex(earth_return_impedance(net.s))
    net.impedance(node, 0, (both_rails * ballast_ohm_km / (4 * rails.earth_share)) ** 0.5)
