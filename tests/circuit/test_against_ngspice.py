"""Complex voltages, so that each comparison holds the phase to 1 % too."""

import pytest

from railwatch.circuit import (
    FourPole,
    break_impedance,
    line_input_impedance,
    propagation,
    table_impedance,
)
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.propagation import Layout, Train, interference
from railwatch.circuit.track import TEST_POINTS, Break, Shunt, gains
from tests.circuit.spice import Netlist, add_equipment, add_onward_track, add_rails, wires

NO_BOND = {"bond_inductance_mh": None}
CIRCUITS = {
    "default": TrackCircuit(version=1),
    "leaky and unequal": TrackCircuit(
        version=1,
        carrier_hz=780,
        filter={"capacitance_uf": 2.3, "ratio": 1.5, "coupling": 0.9},
        feed_end={"cable_km": 9},
        rails={"impedance_asymmetry_percent": -15, "leakage_asymmetry_percent": 40},
        insulation_ohm={"filter": 2000, "feed_cable": 800, "receiver_box": 30, "receiver": 500},
    ),
    "TRC4 without bonds": TrackCircuit(
        version=1,
        carrier_hz=5000,
        filter={"inductance_mh": 2},
        feed_end=NO_BOND,
        receiver_end=NO_BOND,
        rails={"length_m": 250},
    ),
    "25 Hz": TrackCircuit(
        version=1, carrier_hz=25, filter={"inductance_mh": 400}, rails={"length_m": 2500}
    ),
}


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("ballast_ohm_km", [1.0, 50.0])
@pytest.mark.parametrize("fault", [None, Shunt(90.0), Break(150.0, 1), Break(60.0, 2)], ids=str)
def test_six_poles_at_every_test_point(name, ballast_ohm_km, fault):
    circuit = CIRCUITS[name]
    net, rails = Netlist(circuit.carrier_hz), circuit.rails
    add_equipment(net, circuit)
    net.part("V", "emf", "generator_2", "AC 1")
    before, after = wires("middle"), wires("middle")
    if isinstance(fault, Shunt):
        net.part("R", *before, 0.06)
    elif fault:
        after[fault.rail - 1] = "gap"
    first_km = fault.distance_m / 1e3 if fault else 0.1
    add_rails(net, rails, ballast_ohm_km, wires("feed_rails"), before, first_km)
    add_rails(
        net, rails, ballast_ohm_km, after, wires("receiver_rails"), rails.length_m / 1e3 - first_km
    )
    for tap in ("feed_tap", "receiver_tap"):
        add_onward_track(net, rails, ballast_ohm_km, tap)

    model = gains(circuit, ballast_ohm_km, fault)
    expected = net.voltages([wires(point) for point in TEST_POINTS])
    assert [complex(model[point]) for point in TEST_POINTS] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("frequency_hz", [50, 480, 5000])
def test_chain_of_four_poles(frequency_hz):
    net, rails = Netlist(frequency_hz), CIRCUITS["default"].rails
    net.part("V", "source", "back", "AC 1")
    primary = net.chain("source", "back", ("R", 5), ("C", 1e-5), ("L", 0.02))
    net.part("R", "back", 0, 1)
    net.part("K", primary[-1], net.part("L", *wires("a"), 2e-4), 0.9)
    add_rails(net, rails, 2, wires("a"), wires("b"), 0.3, equal=True)
    net.part("R", *wires("b"), 0.5)
    add_rails(net, rails, 2, wires("b"), wires("c"), 0.2, equal=True)
    net.part("K", net.part("L", *wires("c"), 100), net.part("L", "load", "back", 10_000), 1)
    net.part("R", "load", "back", 140)

    s, loop_ohm_km = net.s, table_impedance(frequency_hz)
    chain = (
        FourPole.series(5 + 1 / (s * 1e-5))
        @ FourPole.coupled_coils(s * 0.02, s * 2e-4, s * 0.9 * 2e-3)
        @ FourPole.line(loop_ohm_km, 1 / 2, 0.3)
        @ FourPole.shunt(0.5)
        @ FourPole.line(loop_ohm_km, 1 / 2, 0.2)
        @ FourPole.transformer(10).turned()
    )
    (expected,) = net.voltages([("load", "back")])
    assert complex(chain.voltage_gain(140)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("frequency_hz", "ballast_ohm_km"), [(50, 1), (780, 1), (3000, 20)])
def test_input_impedance_past_a_break_that_the_earth_bypasses(frequency_hz, ballast_ohm_km):
    net, rails = Netlist(frequency_hz), CIRCUITS["default"].rails
    net.part("I", "in_2", "in_1", "AC 1")
    add_rails(net, rails, ballast_ohm_km, wires("in"), ["left", "whole"], 0.4, equal=True)
    add_rails(net, rails, ballast_ohm_km, ["right", "whole"], wires("end"), 0.6, equal=True)
    net.part("R", *wires("end"), 2)

    line = table_impedance(frequency_hz), 1 / ballast_ohm_km
    gap_ohm = break_impedance(net.s, line[0], ballast_ohm_km, 0.4, 0.6, rails.earth_share)
    beyond_ohm = gap_ohm + line_input_impedance(*line, 0.6, 2)
    expected = pytest.approx(*net.voltages([wires("in")]), rel=0.01)
    assert complex(line_input_impedance(*line, 0.4, beyond_ohm)) == expected
    assert complex(FourPole.line(*line, 0.4).input_impedance(beyond_ohm)) == expected


@pytest.mark.parametrize("frequency_hz", [50, 780])
@pytest.mark.parametrize("train_km", [-2.0, 0.25])
def test_train_harmonic_through_unequal_rails(frequency_hz, train_km, monkeypatch):
    rails = {"min_ballast_ohm_km": 3, "max_ballast_ohm_km": 3, "leakage_asymmetry_percent": -30}
    circuit = TrackCircuit(version=1, rails=rails)
    net, rails = Netlist(frequency_hz), circuit.rails
    add_equipment(net, circuit)
    net.part("V", "emf", "generator_2", 0)

    def stop(name, joined_at=None, ohm=1e-5):
        for rail in wires(name) if joined_at else ():
            net.part("R", rail, joined_at, ohm)
        return [*wires(name), f"wire_{name.split('_')[0]}"]

    inside = train_km > 0
    middle = stop("middle", "axles" if inside else None, 0.03)
    add_rails(net, rails, 3, stop("feed_rails"), middle, 0.25)
    add_rails(net, rails, 3, middle, stop("receiver_rails"), 0.45)
    ahead = stop("receiver_side", "receiver_tap"), stop("substation", "bus")
    add_rails(net, rails, 3, *ahead, 2.3, equal=True)
    net.chain("wire_substation", "bus", ("R", 0.2), ("L", 0.01))
    if not inside:
        add_rails(net, rails, 3, stop("train", "axles"), stop("feed_side", "feed_tap"), 2, True)
    for last in ("bus", "feed_tap" if inside else "axles"):
        add_onward_track(net, rails, 3, last)
    net.part("I", "wire_middle" if inside else "wire_train", "axles", "AC 2")

    net.part("R", "earth", 0, 1e-6)
    pairs = [wires("receiver"), *((rail, "earth") for rail in wires("receiver_rails"))]
    receiver_v, first_v, second_v = net.voltages(pairs)
    monkeypatch.setattr(propagation, "SUBSTATION_BEYOND_KM", 2.3)
    bond = propagation.at_bond(circuit, frequency_hz, [0.7 - train_km])
    asymmetry = abs((first_v - second_v) / (first_v + second_v))
    assert bond.voltage_percent == pytest.approx([100 * asymmetry], rel=0.01)
    found = interference(circuit, Layout(frequency_hz, 3.0, [Train(train_km, 2.0)]))
    assert found.in_phase_ma == pytest.approx(1e3 * abs(receiver_v) / 140, rel=0.01)
    assert found.occupied == inside
