"""Gives a simulated line a past: days for its forecasts, and levels, trains and work to look at."""

import itertools
import math
import statistics
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from railwatch.analysis.kind import Level, Signal, Trend
from railwatch.analysis.levels import level_health
from railwatch.analysis.results import Finding
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.config import LineConfig
from railwatch.history.cells import BY_HOUR, BY_MINUTE, BY_SECOND, DAY_S, HOUR_S, Tier, coarser
from railwatch.history.passages import Stretch
from railwatch.kinds import load_kind
from railwatch.simulation import SimulatedChannel, simulate_line
from railwatch.simulation.rain import wetness
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import Action, Episode, Subject, Window
from railwatch_services.history.folder import LOG_FILE
from railwatch_services.history.levels import Series
from railwatch_services.history.passages import save_stretch
from railwatch_services.history.recall import Recall, open_levels
from railwatch_services.maintenance.history import HISTORY_FILE, History

_DAYS = 60
_LISTEN_S = 8.0
_LOSS_WHEN_SOAKED = 0.2
# How far back each tier goes, and at how many moments each of its cells is worked out.
_TIERS = (BY_HOUR, _DAYS * DAY_S, 20), (BY_MINUTE, 4 * DAY_S, 6), (BY_SECOND, DAY_S / 2, 1)
# Last night one circuit read low for a while. These are seconds from now.
_FAULT_S, _ACKNOWLEDGED_S, _WORK_S, _MENDED_S = (-60 * minutes for minutes in (540, 534, 505, 490))
_CREW = "Demo crew"


@dataclass(frozen=True)
class _Circuit:
    """A channel's invented past. Times count back from the start of the simulation."""

    simulated: SimulatedChannel
    trend: Trend[Any]
    level_now: float
    days_to_limit: float
    # What rain leaves of the level in each hour.
    weather: Float64s

    @property
    def place(self) -> tuple[str, str]:
        return self.simulated.section.id, self.simulated.channel.id

    @property
    def limit(self) -> float:
        return self.trend.lower_limit(self.simulated.channel.settings)

    def clear_level(self, time_s: Float64s) -> Float64s:
        fair = self.level_now - (self.level_now - self.limit) * time_s / DAY_S / self.days_to_limit
        hours = np.arange(-len(self.weather), 1.0)
        return np.asarray(fair * np.interp(time_s / HOUR_S, hours, np.append(self.weather, 1)))


def seed_history(line: LineConfig, data_dir: Path, now_s: float, *, whole: bool = False) -> bool:
    """Write rainy days that lead up to each channel's present level, unless there is a history.

    With `whole`, add levels down to the second, twelve hours of trains, and a mended fault.
    """
    path = data_dir / HISTORY_FILE
    if path.exists():
        return False
    random = np.random.default_rng(line.simulation.seed)
    circuits = list(_circuits(line, random))
    hours_s = HOUR_S * np.arange(-24.0 * _DAYS, 0)
    with closing(History(path)) as history:
        for circuit in circuits:
            levels = np.median(circuit.clear_level(hours_s).reshape(_DAYS, 24), axis=1)
            levels *= random.normal(1, 0.005, _DAYS)
            series, _ = history.series((line.line, *circuit.place, circuit.trend.value))
            for day, level in enumerate(levels.tolist(), start=-_DAYS):
                history.record(series, int(now_s // HOUR_S) + 24 * day, level)
    if whole:
        _seed_levels(line, circuits, data_dir, now_s, random)
    return True


def _circuits(line: LineConfig, random: np.random.Generator) -> Iterator[_Circuit]:
    wet = wetness(24 * _DAYS, random)
    declines = {(d.section, d.channel): d.days_to_limit for d in line.simulation.declines}
    for simulated in simulate_line(line):
        trend = load_kind(simulated.channel.kind).trend_for(simulated.channel.settings)
        if trend and (level := _sound_level(simulated, trend.value)) is not None:
            days = declines.get((simulated.section.id, simulated.channel.id), math.inf)
            weather = 1 - _LOSS_WHEN_SOAKED * random.uniform(0.6, 1.4) * wet
            yield _Circuit(simulated, trend, level, days, weather)


def _sound_level(simulated: SimulatedChannel, value: str) -> float | None:
    """Measure the channel with no train and no fault."""
    kind, settings = load_kind(simulated.channel.kind), simulated.channel.settings
    scene = Scene(simulated.scene.seed, length_m=simulated.scene.length_m)
    quiet = replace(simulated, read=kind.require_simulator().create(settings, scene))
    analyser = kind.create(settings, Signal(quiet.rate_hz, quiet.inputs))
    outputs = [*map(analyser.feed, quiet.blocks(_LISTEN_S)), analyser.end_run()]
    rows = itertools.chain.from_iterable(output.measurements for output in outputs)
    levels = [row.values[value] for row in rows if row.values.get(value) is not None]
    return statistics.median(levels) if levels else None


def _seed_levels(
    line: LineConfig,
    circuits: list[_Circuit],
    data_dir: Path,
    now_s: float,
    random: np.random.Generator,
) -> None:
    simulation = line.simulation
    planted = {f.section for f in simulation.faults} | {d.section for d in simulation.declines}
    failed = None
    with closing(open_levels(data_dir, read_only=False)) as database, database:
        recall = Recall([line], database)
        for circuit in circuits:
            channel = recall.channels[line.line, *circuit.place]
            recall.levels.enrol(channel)
            if failed is None and channel.level and circuit.place[0] not in planted:
                failed = circuit
            series = {name: Series(database, channel.number, name) for name in channel.values}
            for tier, span_s, moments in _TIERS:
                first, time_s = _moments(tier, now_s - span_s, now_s, moments, random)
                values = _values(circuit, channel.level, time_s - now_s, circuit is failed, random)
                for name, figures in values.items():
                    _add(series[name], tier, first, figures, moments)
            for each in series.values():
                each.save()
            if channel.level:
                for stretch in _passages(time_s, values[channel.level.residual]):
                    save_stretch(database, channel.number, stretch)
    if failed:
        _seed_work(line, failed, data_dir, now_s)


def _moments(
    tier: Tier, from_s: float, to_s: float, count: int, random: np.random.Generator
) -> tuple[int, Float64s]:
    """Return the first cell, and moments scattered over each whole cell up to `to_s`."""
    cells = np.arange(from_s // HOUR_S * HOUR_S // tier.cell_s, to_s // tier.cell_s)
    within = (np.arange(count) + random.uniform(0, count > 1, (len(cells), count))) / count
    return int(cells[0]), ((cells[:, np.newaxis] + within) * tier.cell_s).ravel()


def _values(
    circuit: _Circuit,
    level: Level | None,
    time_s: Float64s,
    fails: bool,
    random: np.random.Generator,
) -> dict[str, Float64s]:
    clear = circuit.clear_level(time_s) * random.normal(1, 0.003, len(time_s))
    if level is None:
        return {circuit.trend.value: clear}
    if fails:
        clear[(time_s >= _FAULT_S) & (time_s < _MENDED_S)] *= (
            0.85 * level.minimum / circuit.level_now
        )
    scene = circuit.simulated.scene
    # The timetable runs backwards from the first train of the simulation.
    occupied = ~np.isnan(
        scene.train_progress(time_s + 2 * _DAYS * DAY_S // scene.headway_s * scene.headway_s)
    )
    trains = (time_s - min(scene.first_train_s, DAY_S)) // scene.headway_s
    residual = level.max_residual * (0.2 + 0.08 * np.sin(trains * 2.4))
    grid = np.linspace(0, clear.max(), 50)
    health = np.interp(clear, grid, [level_health(each, level) for each in grid])
    return {
        level.value: np.where(occupied, residual, clear),
        level.clear: np.where(occupied, np.nan, clear),
        level.residual: np.where(occupied, residual, np.nan),
        "health": np.where(occupied, np.nan, health),
        "occupied": occupied.astype(np.float64),
    }


def _add(series: Series, tier: Tier, first: int, values: Float64s, moments: int) -> None:
    seconds = ~np.isnan(values) * (tier.cell_s / moments)
    cells = coarser(np.array([values, values, values, seconds]), moments)
    cuts = [
        0,
        *range(-first % tier.cells or tier.cells, cells.shape[1], tier.cells),
        cells.shape[1],
    ]
    for start, stop in itertools.pairwise(cuts):
        series.add(tier, first + start, cells[:, start:stop])


def _passages(time_s: Float64s, residuals: Float64s) -> Iterator[Stretch]:
    edges = np.flatnonzero(np.diff(~np.isnan(residuals), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        start_s = float(time_s[first])
        yield Stretch(start_s, start_s + stop - first, False, [round(float(residuals[first]), 4)])


def _seed_work(line: LineConfig, circuit: _Circuit, data_dir: Path, now_s: float) -> None:
    section, channel = circuit.place
    start_s, end_s, limit = now_s + _FAULT_S, now_s + _MENDED_S, circuit.limit
    figures = round(0.85 * limit, 2), limit, circuit.trend.unit
    finding = Finding("level_low", "warning", start_s, end_s, "", None, *figures, id="demo")
    actions = [
        Action("acknowledged", _CREW, now_s + _ACKNOWLEDGED_S, "On the way."),
        Action("closed", _CREW, end_s + 300, "A loose bond at the relay end. Tightened."),
    ]
    episode = Episode(
        id=1,
        subject=Subject(line.line, finding.type, None, section, channel),
        origin="analyser",
        kind=circuit.simulated.channel.kind,
        finding=finding,
        latest_finding_id=finding.id,
        first_seen_s=start_s,
        last_seen_s=end_s,
        raised_s=start_s + 5,
        due_s=start_s + DAY_S,
        presence="gone",
        hold_s=60,
        cleared_s=end_s + 60,
        sections=[section],
        recurrence="isolated",
        acknowledged=actions[0].signature,
        closed=actions[1].signature,
    )
    with closing(AlertLog(data_dir / LOG_FILE)) as log:
        log.save_episode(episode)
        for action in actions:
            log.add_action(episode.id, action)
        work_s = now_s + _WORK_S
        log.save_window(Window(1, line.line, section, work_s, end_s + 600, _CREW, "Mending a bond"))
        log.commit()
