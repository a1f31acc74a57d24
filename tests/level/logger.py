"""A circuit and the logger on it, written without the product's simulator."""

from dataclasses import dataclass

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.runner import Runner
from railwatch.readings import HELD_RATE_HZ, Hold

STEP_S = 0.05


@dataclass
class Circuit:
    """The true level, in units of the least that the clear section may have."""

    time_s: np.ndarray
    level: np.ndarray
    trains: list
    max_residual: float
    maximum: float = 3.2


def circuit(rng, fault=None, trains=6, slowest_kmh=20):
    """Trains of any speed and length, some with a bouncing first axle, under drifting ballast."""
    time_s = np.arange(0, 400 * (trains + 1), STEP_S)
    max_residual, sound = rng.uniform(0.4, 0.6), rng.uniform(1.3, 2.7)
    clear = sound * (1 + 0.1 * np.sin(time_s / rng.uniform(200, 900) + rng.uniform(0, 6)))
    target = {"level_low": rng.uniform(0.7, 0.85), "level_high": rng.uniform(3.7, 4.5)}.get(fault)
    if target:
        share = np.clip((time_s - 500) / rng.uniform(120, 900), 0, 1)
        clear = clear * (1 - share) + target * share
    # A jointless circuit feels a train from this far off.
    reach_m, length_m = rng.choice([2, rng.uniform(40, 120)]), rng.uniform(100, 700)
    level, passages = clear.copy(), []
    for number in range(trains):
        speed = rng.uniform(slowest_kmh, 140) / 3.6
        start_s = 400 * number + rng.uniform(100, 130)
        end_s = start_s + (length_m + rng.uniform(30, 600)) / speed
        residual = max_residual * rng.uniform(0.03, 0.75)
        if fault == "residual_high" and number == trains // 2:
            residual = max_residual + (1 - max_residual) * rng.uniform(0.3, 0.7)
        away_m = np.maximum(np.maximum(start_s - time_s, time_s - end_s), 0) * speed
        left = 1 - np.exp(-3 * away_m / reach_m)
        if rng.random() < 0.3:
            left[(time_s > start_s + 0.3) & (time_s < start_s + rng.uniform(0.4, 0.8))] = 0.8
        level = np.minimum(level, residual + (clear - residual) * left)
        passages.append((start_s, end_s))
    return Circuit(time_s, level, passages, max_residual)


def logged(rng, time_s, level, dead_band, heartbeat_s=120.0, noise=0.005):
    """Scan about once a second, and report what has left the dead band or is overdue."""
    scans_s = np.cumsum(rng.uniform(0.8, 1.2, round(time_s[-1] / 0.8)))
    scans_s = scans_s[scans_s < time_s[-1]]
    values = level[np.searchsorted(time_s, scans_s)] * (1 + noise * rng.normal(size=len(scans_s)))
    times_s, reported = [scans_s[0]], [values[0]]
    for at_s, value in zip(scans_s, values, strict=True):
        moved = abs(value - reported[-1]) > dead_band * max(reported[-1], 0.1)
        if moved or at_s - times_s[-1] > heartbeat_s - 1.2:
            times_s.append(at_s)
            reported.append(value)
    return np.array(times_s), np.array(reported)


def relay(made, drops_at=0.75):
    """Return the state of a relay that picks up at the least level, and drops well below it."""
    decided = np.where(made.level >= 1, 1.0, np.where(made.level < drops_at, 0.0, np.nan))
    known = np.where(np.isnan(decided), 0, np.arange(len(decided)))
    return np.nan_to_num(decided[np.maximum.accumulate(known)], nan=1)


def held(times_s, values, end_s):
    hold = Hold(0.0)
    hold.add(np.r_[0, times_s], np.r_[values[0], values])
    (block,) = hold.take(end_s)
    return block.samples


def findings(kind, samples, **settings):
    runner = Runner(kind, kind.settings(**settings), Signal(HELD_RATE_HZ))
    found = runner.feed(0, samples).findings + runner.finish().findings
    return [finding for finding in found if not finding.open]


def limits(made, unit="v", least=1.0):
    return {
        f"min_level_{unit}": least,
        f"max_level_{unit}": least * made.maximum,
        f"max_residual_{unit}": least * made.max_residual,
    }
