"""Codes whose edges come from physics: a transmitter's relay and its circuit, solved by ngspice."""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.circuit.spice import Netlist
from tests.support.environment import require_program

STEPS_PER_PERIOD = 50


def tuned_filter(net, time_constant_s=0.05, detuning=0.0):
    """A series resonant filter before the relay. It rings down through the ballast."""
    henry = time_constant_s * 100 / 2
    farad = 1 / (henry * (net.s.imag * (1 + detuning)) ** 2)
    net.part("R", "contact", "rails", 1)
    net.part("R", "rails", "0", 1)
    net.chain("rails", "out", ("L", henry), ("C", farad))
    net.part("R", "out", "0", 99.25)


def inrush(net, time_constant_s=0.04):
    """A transformer's winding. It starts with an offset, and a spark quencher ends its current."""
    net.part("L", "contact", "out", time_constant_s * 10)
    net.part("R", "out", "0", 10)
    net.part("R", "contact", "0", 500)


CIRCUITS = {"tuned filter": tuned_filter, "inrush": inrush}


def switched(circuit, cycles, time_s, carrier_hz, rms, phase=0.0, **parts):
    """The code behind a circuit, scaled so that a pulse would settle at this RMS."""
    net = Netlist(carrier_hz)
    circuit(net, **parts)
    # A long pulse comes first, to show the settled level, and then a rest.
    lead_s = 2.5 - min(cycles[0].start_s, 0)
    edges_s = [0.01, 1.0]
    for cycle in cycles:
        edges_s += list(lead_s + cycle.start_s + np.cumsum((0, *cycle.durations_s[:-1])))
    corners = "".join(
        f"\n+ {s - 1e-4:.6f} {n % 2} {s + 1e-4:.6f} {1 - n % 2}" for n, s in enumerate(edges_s)
    )
    step_s = 1 / (STEPS_PER_PERIOD * carrier_hz)
    cards = [
        f"Vsupply supply 0 SIN(0 100 {carrier_hz} 0 0 {math.degrees(phase)})",
        f"Vcoil coil 0 PWL(0 0{corners})",
        "Srelay supply contact coil 0 relay",
        ".model relay SW(VT=0.5 RON=0.001 ROFF=1e8)",
        *net.cards,
        ".control",
        "save out",
        f"tran {step_s} {lead_s + time_s[-1] + 0.01} 0 {step_s}",
        "wrdata solved v(out)",
        "quit",
        ".endc",
    ]
    with tempfile.TemporaryDirectory() as folder:
        deck = "\n".join(["transmitter", *cards, ".end", ""])
        command = [require_program("ngspice"), "-b", "-n"]
        subprocess.run(command, input=deck, capture_output=True, text=True, check=True, cwd=folder)
        solved_s, volts = np.loadtxt(Path(folder) / "solved", unpack=True)
    peak = np.abs(volts[(solved_s > 0.8) & (solved_s < 0.99)]).max()
    return np.interp(lead_s + time_s, solved_s, volts) * math.sqrt(2) * rms / peak
