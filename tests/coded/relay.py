"""The voltage at a coded circuit's relay, made apart from the simulator, with the right answer."""

from dataclasses import dataclass

import numpy as np

from tests.alsn import signals
from tests.alsn.switched import CIRCUITS, switched

DURATION_S = 45
OTHER_TYPE = {"kpt5": "kpt7", "kpt7": "kpt5"}
# What each case must raise.
CASES = {
    "sound": set(),
    "train": set(),
    "train under hum": set(),
    "low level": {"level_low"},
    "poor shunt": {"residual_high"},
    "long first interval": {"timing"},
    "leak": {"foreign_code"},
    "leak under a train": {"foreign_code"},
}
EDGES = ("keyed", *CIRCUITS)


@dataclass
class Relay:
    samples: np.ndarray
    rate_hz: int
    carrier_hz: int
    cycles: list
    level_v: float
    # When a train is there, if one comes.
    train_s: tuple | None


def relay(case, rng, edges="keyed"):
    rate_hz, carrier_hz = int(rng.choice([1000, 2205, 8000])), int(rng.choice([25, 50, 75]))
    time_s, supply_hz = signals.times(DURATION_S, rate_hz), carrier_hz + rng.uniform(-0.15, 0.15)
    is_mistimed = case == "long first interval"
    code = signals.SIX_CODES[rng.integers(4 if is_mistimed else 6)]
    durations_s = np.array(signals.DURATIONS_S[code])
    if is_mistimed:
        durations_s[1:3] += rng.uniform(0.085, 0.11) * np.array([1, -1])
    count, clock = int(DURATION_S / durations_s.sum()) + 4, rng.uniform(0.99, 1.01)
    cycles = signals.schedule((code, count, durations_s), start_s=-rng.uniform(0, 1), clock=clock)
    level_v = rng.uniform(2.2, 3.3) if case == "low level" else rng.uniform(4.2, 9)
    if edges == "keyed":
        own = signals.keyed(cycles, time_s, supply_hz, 1, rng.uniform(0, 7), rng.choice([0, 0.02]))
    else:
        own = switched(CIRCUITS[edges], cycles, time_s, supply_hz, 1, rng.uniform(0, 7))
    rms_v, train_s = np.full(len(time_s), level_v), None
    if "train" in case or case == "poor shunt":
        train_s = (entry_s := rng.uniform(10, 14)), entry_s + rng.uniform(12, 20)
        residual_v = rng.uniform(1.7, 2.8) if case == "poor shunt" else rng.uniform(0, 1.1)
        corners_s = np.add.outer(train_s, [0, rng.uniform(0.01, 0.3)]).ravel()
        rms_v = np.interp(time_s, corners_s, [level_v, residual_v, residual_v, level_v])
    samples = own * rms_v + signals.noise(time_s, rng.uniform(0.01, 0.2), rng)
    if case == "train under hum":
        samples += signals.sine(time_s, 50.02, rng.uniform(1, 3) * (1 if carrier_hz == 50 else 10))
    if "leak" in case:
        other = signals.SIX_CODES[2 * rng.integers(3)][0], OTHER_TYPE[code[1]]
        leaked = signals.lasting(other, DURATION_S, -rng.uniform(0, 1.8))
        leak_v = level_v * rng.uniform(0.35, 0.5)
        foreign = signals.keyed(leaked, time_s, supply_hz, leak_v, rng.uniform(0, 7))
        # A train that stands between the feed and the relay leaves the joint's leak as it is.
        samples += foreign * ((time_s > train_s[0]) & (time_s < train_s[1]) if train_s else 1)
    return Relay(samples, rate_hz, carrier_hz, cycles, level_v, train_s)
