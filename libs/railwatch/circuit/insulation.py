"""How each element's insulation to earth moves the receiver's voltage, and how low it may fall."""

from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit.description import SOUND_INSULATION_OHM, Element, TrackCircuit
from railwatch.circuit.modes import sweep_modes
from railwatch.circuit.track import gains

RESISTANCES_OHM = np.geomspace(SOUND_INSULATION_OHM, 1.0, 161)
_COARSE_STEPS = 7
_BISECTIONS = 10


@dataclass(frozen=True)
class InsulationLimit:
    """One element, with all the others as the circuit has them."""

    element: Element
    # The clear section's voltage at its worst ballast and supply, for each of RESISTANCES_OHM.
    receiver_v: Float64s
    # The first of these is None when even sound insulation fails, the second when nothing does.
    lowest_ohm: float | None
    failing_mode: str | None


def insulation_limit(circuit: TrackCircuit, feed_v: float, element: Element) -> InsulationLimit:
    """Lower the insulation until the clear, shunt or break mode fails."""

    def failing(resistance_ohm: float) -> list[str]:
        return sweep_modes(circuit, {element: resistance_ohm}, _COARSE_STEPS).failing(feed_v)

    ballasts = np.array([[circuit.rails.min_ballast_ohm_km], [circuit.rails.max_ballast_ohm_km]])
    gain = np.abs(gains(circuit, ballasts, None, {element: RESISTANCES_OHM})["receiver"]).min(
        axis=0
    )
    receiver_v = gain * feed_v * (1 - circuit.feed_tolerance_percent / 100)

    works_ohm = None
    # Decade by decade from the top, since a leak can retune the filter and work again lower down.
    for fails_ohm in RESISTANCES_OHM[::20].tolist():
        if modes := failing(fails_ohm):
            break
        works_ohm = fails_ohm
    if not modes or works_ohm is None:
        return InsulationLimit(element, receiver_v, works_ohm, modes[0] if modes else None)
    for _ in range(_BISECTIONS):
        middle_ohm = (works_ohm * fails_ohm) ** 0.5
        if found := failing(middle_ohm):
            fails_ohm, modes = middle_ohm, found
        else:
            works_ohm = middle_ohm
    return InsulationLimit(element, receiver_v, works_ohm, modes[0])
