"""A 25 Hz circuit whose edges come from physics: ngspice switches a train, a code and a joint."""

import cmath
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.circuit.spice import Netlist
from tests.support.bench import CAB_CODES_S
from tests.support.environment import require_program

RATE_HZ = 1000
# The circuit has settled after this long, and the recording begins.
_LEAD_S = 1.0
_RATIO = 40
# The local coils have a converter of their own, which leads the track's.
_LOCAL_LEAD_DEG = 100


def _circuit(ballast_ohm_km, shunt_ohm, is_on):
    """`is_on(name, first, second, ohm)` makes a contact. The relay is behind a 1:40 transformer."""
    net = Netlist(25)
    net.chain("feed", "r0", ("R", 2.2), ("L", 3e-3))
    for n in range(4):
        net.impedance(f"r{n}", f"r{n + 1}", cmath.rect(0.5 / 4, math.radians(52)))
        net.part("R", f"r{n + 1}", 0, 4 * ballast_ohm_km)
    net.chain("r4", "traction", ("R", 0.05), ("L", 12e-3))
    primary = net.chain("r4", 0, ("R", 0.3), ("L", 0.15))
    net.part("K", primary[-1], net.part("L", "step_up", 0, 0.15 * _RATIO**2), 0.999)
    net.part("R", "step_up", "coil", 150)
    net.impedance("coil", 0, cmath.rect(405 * 4, math.radians(72)))
    # The protective filter is tuned near 50 Hz, and rings at every edge.
    net.chain("coil", 0, ("R", 60), ("L", 3.3), ("C", 3e-6))
    is_on(net, "train", "r2", 0, shunt_ohm)
    is_on(net, "code", "coder", "r4", 1.5)
    is_on(net, "joint", "neighbour", "r4", 0.7)
    return net


def settled(feed_v, ballast_ohm_km):
    """The clear section's RMS voltage and lag, from ngspice's own AC analysis."""
    net = _circuit(ballast_ohm_km, 0, lambda *_: None)
    net.cards += [f"Vfeed feed 0 AC {feed_v}", "Vtraction traction 0 0", "Rnought nought 0 1"]
    level_v, lead = cmath.polar(net.voltages([("coil", "nought")])[0])
    return level_v, _LOCAL_LEAD_DEG - math.degrees(lead)


def switched(duration_s, feed_v, ballast_ohm_km, shunt_ohm=0.06, code_deg=0, **edges_s):
    """Return both coils. `train`, `code` and `joint` list when each closes and opens in turn."""

    def contact(net, name, first, second, ohm):
        corners = "".join(
            f"\n+ {_LEAD_S + s - 1e-4:.5f} {n % 2} {_LEAD_S + s + 1e-4:.5f} {1 - n % 2}"
            for n, s in enumerate(edges_s.get(name, ()))
        )
        net.cards.append(f"V{name}_coil {name}_coil 0 PWL(0 0{corners})")
        net.cards.append(f"S{name} {first} {name}_contact {name}_coil 0 contact")
        net.part("R", f"{name}_contact", second, ohm)

    peak_v = feed_v * math.sqrt(2)
    cards = [
        f"Vfeed feed 0 SIN(0 {peak_v} 25)",
        f"Vlocal local 0 SIN(0 {110 * math.sqrt(2)} 25 0 0 {_LOCAL_LEAD_DEG})",
        f"Vneighbour neighbour 0 SIN(0 {peak_v} 25 0 0 180)",
        f"Vcoder coder 0 SIN(0 {peak_v} 25 0 0 {code_deg})",
        "Vtraction traction 0 SIN(0 2 50.05)",
        ".model contact SW(VT=0.5 RON=0.001 ROFF=1e6)",
        *_circuit(ballast_ohm_km, shunt_ohm, contact).cards,
        ".control",
        "save coil local",
        f"tran 5e-4 {_LEAD_S + duration_s} 0 5e-4",
        "wrdata solved v(coil) v(local)",
        "quit",
        ".endc",
    ]
    with tempfile.TemporaryDirectory() as folder:
        deck = "\n".join(["circuit", *cards, ".end", ""])
        command = [require_program("ngspice"), "-b", "-n"]
        subprocess.run(command, input=deck, capture_output=True, text=True, check=True, cwd=folder)
        solved_s, coil, _, local = np.loadtxt(Path(folder) / "solved", unpack=True)
    time_s = _LEAD_S + np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return np.interp(time_s, solved_s, coil), np.interp(time_s, solved_s, local)


def coded_passage(seed, shunt_ohm=0.06):
    """A train from about 3 to 11 s of 15, with some code in some phase sent towards it."""
    random = np.random.default_rng(seed)
    start_s, end_s = np.array([3, 11]) + random.random(2)
    edges_s = start_s + 0.4 + np.cumsum([0, *CAB_CODES_S[seed % len(CAB_CODES_S)] * 12])
    code_s = edges_s[: np.searchsorted(edges_s, end_s) // 2 * 2]
    ballast_ohm_km, code_deg = random.uniform(1.5, 20), random.uniform(0, 360)
    return switched(
        15, 2.4, ballast_ohm_km, shunt_ohm, code_deg, train=[start_s, end_s], code=code_s
    )
