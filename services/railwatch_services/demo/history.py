"""Gives a simulated line a past, so that its forecasts have something to stand on."""

import itertools
import statistics
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import Scene
from railwatch.config import LineConfig
from railwatch.kinds import load_kind
from railwatch.simulation import SimulatedChannel, simulate_line
from railwatch.simulation.rain import wetness
from railwatch_services.maintenance.history import HISTORY_FILE, History

_DAYS = 60
_LISTEN_S = 8.0
_LOSS_WHEN_SOAKED = 0.2


def seed_history(line: LineConfig, data_dir: Path, now_s: float) -> bool:
    """Write rainy days that lead up to each channel's present level, unless there is a history."""
    path = data_dir / HISTORY_FILE
    if path.exists():
        return False
    random = np.random.default_rng(line.simulation.seed)
    days = np.arange(-_DAYS, 0)
    wet = np.median(wetness(24 * _DAYS, random).reshape(_DAYS, 24), axis=1)
    declines = {(d.section, d.channel): d.days_to_limit for d in line.simulation.declines}
    with closing(History(path)) as history:
        for simulated in simulate_line(line):
            place = simulated.section.id, simulated.channel.id
            trend = load_kind(simulated.channel.kind).trend
            if trend is None or (level := _sound_level(simulated, trend.value)) is None:
                continue
            margin = level - trend.lower_limit(simulated.channel.settings)
            levels = level - margin * days / declines.get(place, np.inf)
            levels *= 1 - _LOSS_WHEN_SOAKED * random.uniform(0.6, 1.4) * wet
            levels *= random.normal(1, 0.005, _DAYS)
            series, _ = history.series((line.line, *place, trend.value))
            for day, day_level in zip(days.tolist(), levels.tolist(), strict=True):
                history.record(series, int(now_s // 3600) + 24 * day, day_level)
    return True


def _sound_level(simulated: SimulatedChannel, value: str) -> float | None:
    """Measure the channel with no train and no fault."""
    kind, settings = load_kind(simulated.channel.kind), simulated.channel.settings
    quiet = replace(simulated, read=kind.simulator.create(settings, Scene(simulated.scene.seed)))
    analyser = kind.create(settings, Signal(quiet.rate_hz, quiet.inputs))
    outputs = [*map(analyser.feed, quiet.blocks(_LISTEN_S)), analyser.end_run()]
    rows = itertools.chain.from_iterable(output.measurements for output in outputs)
    levels = [row.values[value] for row in rows if row.values.get(value) is not None]
    return statistics.median(levels) if levels else None
