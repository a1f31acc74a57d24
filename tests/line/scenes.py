"""Things that happen on a line, each with the work that it should give.

A scene sets up a railway, and returns how long to play and the items expected: the types that are
right for each, and its sections.
"""

import numpy as np

from tests.line.railway import DRY_OHM_KM

SHUNT = ("lost_shunt", "residual_high")


def _inner(railway, count=1):
    first = int(railway.random.integers(1, len(railway.names) - count))
    return list(range(first, first + count))


def _names(railway, indices):
    return [railway.names[index] for index in indices]


def _train(railway, at_s=15, **given):
    random = railway.random
    usual = {
        "speed_kmh": random.uniform(60, 160),
        "length_m": random.choice([20, 120, 400, 900]),
        "reverse": bool(random.integers(2)),
    }
    return railway.run(at_s, **usual | given)


def _passes_s(railway, train, index):
    """Return when the train's middle is in the middle of a section."""
    times_s = np.arange(train.way[0][0], train.way[-1][0], 0.5)
    middle_m = railway.ends_m[index : index + 2].mean() + train.length_m / 2
    return times_s[np.argmin(abs(train.front_m(times_s) - middle_m))]


def _supply(railway, gain, lasts_s):
    at_s = railway.random.uniform(25, 70)
    if railway.random.random() < 0.6:
        _train(railway, 0, length_m=railway.random.choice([20, 120, 400]))
    railway.scale(range(len(railway.names)), gain, at_s, at_s + lasts_s)
    return at_s + 40, [(("supply",), railway.names)]


def supply_dies(railway):
    return _supply(railway, 0.0, np.inf)


def supply_dips(railway):
    return _supply(railway, railway.random.uniform(0.3, 0.6), railway.random.uniform(3, 8))


def supply_drops(railway):
    return _supply(railway, 0.0, railway.random.uniform(0.6, 1.3))


def generator_dies(railway):
    first = int(railway.random.integers(len(railway.names) - 1))
    railway.scale([first, first + 1], 0.0, railway.random.uniform(20, 30))
    train = _train(railway, 50, speed_kmh=railway.random.uniform(120, 160))
    return train.way[-1][0], [(("false_occupancy",), _names(railway, [first, first + 1]))]


def rail_breaks_under_train(railway):
    (index,), train = _inner(railway), _train(railway, speed_kmh=railway.random.uniform(100, 160))
    railway.scale([index], railway.random.uniform(0, 0.15), _passes_s(railway, train, index))
    return train.way[-1][0] + 70, [(("stuck_occupied",), _names(railway, [index]))]


def _light_engine(railway, ohm):
    (index,), speed_kmh = _inner(railway), railway.random.uniform(50, 110)
    train = _train(railway, length_m=15, speed_kmh=speed_kmh, rusty={index: ohm})
    until_s = min(train.way[-1][0], _passes_s(railway, train, index) + 80)
    return until_s, [(SHUNT, _names(railway, [index]))]


def shunt_is_lost(railway):
    return _light_engine(railway, railway.random.uniform(0.8, 3.0))


def shunt_is_poor(railway):
    return _light_engine(railway, railway.end_ohm * railway.random.uniform(0.5, 0.8))


def _rain(railway, from_s, to_s):
    """Lower each section's ballast until its level is under the limit, and above a train's."""
    trial_ohm_km = np.geomspace(DRY_OHM_KM, 0.02, 200)
    trains, railway.trains = railway.trains, []
    railway.ballast = lambda index, time_s: trial_ohm_km
    wet_ohm_km = [
        np.interp(
            -railway.random.uniform(0.3, 0.37), -railway.level_v(i, np.arange(200)), trial_ohm_km
        )
        for i in range(len(railway.names))
    ]
    railway.trains = trains
    railway.ballast = lambda index, time_s: (
        1 / np.interp(time_s, [from_s, to_s], [1 / DRY_OHM_KM, 1 / wet_ohm_km[index]])
    )


def rain(railway):
    wet_s = railway.random.uniform(120, 240)
    _rain(railway, 20, wet_s)
    train = _train(railway, railway.random.uniform(20, wet_s), speed_kmh=150)
    return max(wet_s, train.way[-1][0]) + 30, [(("weather",), railway.names)]


def break_in_rain(railway):
    wet_s, (index,) = railway.random.uniform(100, 160), _inner(railway)
    _rain(railway, 20, wet_s)
    railway.scale([index], 0.05, wet_s + railway.random.uniform(15, 30))
    expected = [(("false_occupancy",), _names(railway, [index])), (("weather",), railway.names)]
    return wet_s + 50, expected


def train_waits_at_boundary(railway):
    (index,), short_m = _inner(railway), railway.random.uniform(15, 60)
    stop = railway.ends_m[index + 1] - short_m, railway.random.uniform(30, 130)
    train = _train(railway, reverse=False, stops=[stop], speed_kmh=railway.random.uniform(80, 140))
    return min(train.way[2][0] + 90, train.way[-1][0]), []


def bond_drops(railway):
    (index,), at_s = _inner(railway), railway.random.uniform(20, 30)
    lasts_s = railway.random.uniform(3, 8)
    railway.scale([index], railway.random.uniform(0.05, 0.6), at_s, at_s + lasts_s)
    return at_s + 35, [(("level_unstable",), _names(railway, [index]))]


def level_steps(railway):
    index, at_s = int(railway.random.integers(len(railway.names))), railway.random.uniform(20, 30)
    railway.scale([index], railway.random.uniform(0.5, 0.78), at_s)
    if railway.random.random() < 0.5:
        _train(railway, at_s + 10, speed_kmh=140)
    return at_s + 240, [(("level_step",), _names(railway, [index]))]


def carrier_grows(railway):
    (index,), at_s = _inner(railway), railway.random.uniform(30, 40)
    other, grown = index + railway.random.choice([-1, 1]), railway.random.uniform(0.35, 0.8)
    railway.leak = lambda here, there, time_s: (
        np.interp(time_s, [at_s, at_s + 20], [0.06, grown])
        if (here, there) == (index, other)
        else 0.06
    )
    return at_s + 60, [(("foreign_carrier",), _names(railway, [index]))]


def train_reverses(railway):
    turns_m = railway.random.uniform(0.3, 0.8) * railway.ends_m[-1]
    train = _train(railway, reverse=False, stops=[(turns_m, 90), (-300, 0)], speed_kmh=130)
    del train.way[-2:]
    return train.way[-1][0] + 70, []


def trains_follow(railway):
    speed_kmh, reverse = railway.random.uniform(90, 140), bool(railway.random.integers(2))
    gap_s = (railway.random.uniform(900, 1800) + 400) / (speed_kmh / 3.6)
    for number in range(3):
        length_m = railway.random.choice([20, 120, 400])
        train = railway.run(15 + number * gap_s, speed_kmh, length_m, reverse)
    return train.way[-1][0] + 10, []


FAILURES = (
    supply_dies, supply_dips, supply_drops, generator_dies, rail_breaks_under_train, shunt_is_lost,
    shunt_is_poor, rain, break_in_rain, bond_drops, level_steps,
)  # fmt: skip
NO_FAULTS = (train_waits_at_boundary, train_reverses, trains_follow)
# Levels alone do not show it.
OF_WAVEFORMS = (carrier_grows,)
MAX_OCCUPIED_S = 60


def is_right(work, expected):
    """Return whether there is exactly one rightly named and placed item for each cause."""
    return len(work) == len(expected) and all(
        item[0] in types and sorted(item[2:]) == sorted(sections)
        for item, (types, sections) in zip(work, expected, strict=True)
    )
