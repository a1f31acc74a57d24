"""A jointless tonal line with distributed rails and moving axles, written apart from the simulator.

Each circuit is a source and a load on an endless leaky line. A current I into the rails at y makes
Z0/2 · exp(-γ|x - y|) · I at x, so the ends and the axles give one small linear system per moment.
"""

from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from railwatch.analysis.levels import LevelWatch
from railwatch.analysis.messages import RESULT_VERSION, Batch, Result
from railwatch.analysis.results import Measurement, finding_id
from railwatch.config import LineConfig, build_channel
from railwatch.kinds import load_kind
from railwatch_services.alerts import Desk

START_S = 1_780_000_000.0
RATE_HZ = 2400
CARRIERS_HZ, KEYINGS_HZ = (480, 580, 420, 720), (8, 12)
RAILS_OHM_KM = {420: 4.9, 480: 5.4, 580: 6.2, 720: 7.4}
DRY_OHM_KM = 20.0
_PARTS = 4


@dataclass
class Train:
    """`way` lists times and the place of the end that faces rising kilometres, in metres."""

    way: list
    length_m: float = 200.0
    # The shunt's resistance by section, where it is not the usual 0.04 Ω.
    rusty: dict = field(default_factory=dict)

    def front_m(self, time_s):
        return np.interp(time_s, *zip(*self.way, strict=True), left=np.nan, right=np.nan)


class Railway:
    """`gains[i]` are functions of time that scale section i's generator, rails or bonds."""

    def __init__(self, seed=0, sections=12, length_m=None, end_ohm=None, level_v=None):
        self.random = random = np.random.default_rng(seed)
        lengths_m = random.integers(30, 80, sections) * 10.0
        self.lengths_m = lengths_m if length_m is None else np.full(sections, float(length_m))
        self.ends_m = np.concatenate(([0], np.cumsum(self.lengths_m)))
        self.end_ohm = end_ohm or random.uniform(0.45, 0.8)
        self.levels_v = (
            np.full(sections, level_v) if level_v else random.uniform(0.9, 1.3, sections)
        )
        self.names = [f"S{index}" for index in range(sections)]
        self.trains, self.gains = [], {index: [] for index in range(sections)}
        self.ballast = lambda index, time_s: np.full(len(time_s), DRY_OHM_KM)
        # The share of each neighbour's level that a receiver hears.
        self.leak = lambda index, other, time_s: 0.06
        self.hum = None

    def line(self, settings=True, section=lambda index: {}, **keys):
        def channel(index):
            given = {"carrier_hz": carrier_hz(index), "keying_hz": KEYINGS_HZ[index % 2]}
            return {"id": "rx", "kind": "trc", "settings": given if settings else {}}

        sections = [
            {"id": name, "crew": "c", "channels": [channel(index)]}
            | {"start_km": self.ends_m[index] / 1000, "end_km": self.ends_m[index + 1] / 1000}
            | section(index)
            for index, name in enumerate(self.names)
        ]
        fixed = {"version": 1, "line": "l", "crews": [{"id": "c"}], "sections": sections}
        return LineConfig.model_validate(fixed | keys)

    def run(self, at_s, speed_kmh=80, length_m=200, reverse=False, stops=(), **more):
        """Add a train that is 300 m short of the line at this time. `stops` are (place, wait)."""
        first_m, last_m = -300, self.ends_m[-1] + length_m + 300
        first_m, last_m = (last_m, first_m) if reverse else (first_m, last_m)
        way = [(at_s, first_m)]
        for place_m, wait_s in [*stops, (last_m, 0)]:
            arrives_s = way[-1][0] + abs(place_m - way[-1][1]) / (speed_kmh / 3.6)
            way += [(arrives_s, place_m), (arrives_s + wait_s + 1e-6, place_m)]
        self.trains.append(Train(way, length_m, **more))
        return self.trains[-1]

    def scale(self, indices, gain, from_s, to_s=np.inf):
        for index in indices:
            self.gains[index].append(lambda t: np.where((t >= from_s) & (t < to_s), gain, 1.0))

    def level_v(self, index, time_s):
        dry = self._transfer(index, np.array([DRY_OHM_KM]), np.empty((1, 0)), np.empty((1, 0)))
        places_m, shunts_s = self._axles(index, time_s)
        ballast = self.ballast(index, time_s)
        # Most moments repeat the one before.
        state = np.column_stack((np.log(ballast).round(3), places_m.round(1), shunts_s))
        is_new = np.concatenate(([True], (state[1:] != state[:-1]).any(axis=1)))
        level = self._transfer(index, ballast[is_new], places_m[is_new], shunts_s[is_new])
        level = self.levels_v[index] * level[np.cumsum(is_new) - 1] / dry
        for gain in self.gains[index]:
            level = level * gain(time_s)
        return level

    def _axles(self, index, time_s):
        """Return the places and conductances of the axles that matter: three for each train."""
        start_m, end_m = self.ends_m[index : index + 2]
        places_m, shunts_s = np.zeros((2, len(time_s), 9))
        used = np.zeros(len(time_s), int)
        for train in self.trains:
            if train.way[0][0] > time_s[-1] or train.way[-1][0] < time_s[0]:
                continue
            front_m = train.front_m(time_s)
            near = (front_m > start_m - 1200) & (front_m - train.length_m < end_m + 1200)
            rows = np.flatnonzero(near & (used < 9))
            for wanted_m in (start_m, (start_m + end_m) / 2, end_m):
                at_m = np.clip(wanted_m, front_m[rows] - train.length_m, front_m[rows])
                ohm = np.full(len(rows), 0.04)
                for rusty, rusty_ohm in train.rusty.items():
                    ohm[(at_m >= self.ends_m[rusty]) & (at_m <= self.ends_m[rusty + 1])] = rusty_ohm
                places_m[rows, used[rows]], shunts_s[rows, used[rows]] = at_m, 1 / (3 * ohm)
                used[rows] += 1
        return places_m[:, : used.max()], shunts_s[:, : used.max()]

    def _transfer(self, index, ballast_ohm_km, axles_m, shunts_s):
        rails = RAILS_OHM_KM[carrier_hz(index)] * np.exp(1j * np.radians(80))
        gamma, wave_ohm = np.sqrt(rails / ballast_ohm_km) / 1000, np.sqrt(rails * ballast_ohm_km)
        ends = np.ones((len(gamma), 2))
        places_m = np.hstack((ends * self.ends_m[index : index + 2], axles_m))
        loads_s = np.hstack((ends / self.end_ohm, shunts_s))
        apart_m = abs(places_m[:, :, None] - places_m[:, None, :])
        mutual = wave_ohm[:, None, None] / 2 * np.exp(-gamma[:, None, None] * apart_m)
        system = np.eye(places_m.shape[1]) + mutual * loads_s[:, None, :]
        return abs(np.linalg.solve(system, mutual[:, :, :1])[:, 1, 0])

    def waveforms(self, duration_s):
        """Return each receiver's voltage: its own keyed carrier, its neighbours', hum and noise."""
        slow_s = np.arange(0, duration_s + 0.1, 0.1)
        time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
        sent = []
        for index in range(len(self.names)):
            phase, start = self.random.random(2)
            turns = (carrier_hz(index) * time_s + phase) % 1
            gate = (KEYINGS_HZ[index % 2] * time_s + start) % 1 < 0.5
            level_v = np.interp(time_s, slow_s, self.level_v(index, slow_s)).astype(np.float32)
            sent.append(2 * level_v * gate * np.sin((2 * np.pi * turns).astype(np.float32)))
        hum = 0.03 * np.sin(2 * np.pi * 50.02 * time_s) if self.hum is None else self.hum(time_s)
        for index, own in enumerate(sent):
            others = (other for other in (index - 1, index + 1) if 0 <= other < len(sent))
            heard = sum(self.leak(index, other, time_s) * sent[other] for other in others)
            noise = 0.004 * self.random.standard_normal(len(time_s), np.float32)
            yield (own + heard + hum + noise).astype(np.float32)

    def waveform_results(self, line, duration_s, batch_s=1):
        """Return each section's results from the tonal analyser."""
        streams, size = [], batch_s * RATE_HZ
        for (section, config), samples in zip(
            line.channels(), self.waveforms(duration_s), strict=True
        ):
            channel, results = build_channel(config), []
            for first in range(0, len(samples), size):
                part, at_s = samples[None, first : first + size], START_S + first / RATE_HZ
                last = first + size >= len(samples)
                batch = Batch("l", section.id, "rx", "a", first, at_s, RATE_HZ, part, (), last)
                results += channel.process(batch)
            streams.append(results)
        return streams

    def level_results(self, line, duration_s, batch_s=1, start_s=START_S, stream="a"):
        """Return the results that the same levels give with no waveform: a row a second."""
        time_s = (np.arange(round(duration_s) * _PARTS) + 0.5) / _PARTS
        streams = []
        for index, (section, config) in enumerate(line.channels()):
            levels = self.level_v(index, time_s).reshape(-1, _PARTS)
            levels *= 1 + 0.005 * self.random.standard_normal((len(levels), 1))
            watch = LevelWatch(load_kind(config.kind).level(config.settings))
            rows = zip(levels.mean(axis=1).tolist(), levels.tolist(), strict=True)
            streams.append(list(_results(watch, section.id, list(rows), batch_s, start_s, stream)))
        return streams


class ZonedRailway(Railway):
    """A cruder line: an axle is felt only within `zone_m`, which is 0 at an insulated joint."""

    zone_m = 0.0

    def level_v(self, index, time_s):
        trains, self.trains = self.trains, []
        clear_v, self.trains = super().level_v(index, time_s), trains
        places_m, shunts_s = self._axles(index, time_s)
        outside_m = np.maximum(self.ends_m[index] - places_m, places_m - self.ends_m[index + 1])
        left = 1 / (1 + 3 * shunts_s * self.end_ohm)
        left += (1 - left) * np.clip(outside_m / (self.zone_m + 1e-9), 0, 1)
        return clear_v * left.min(axis=1, initial=1.0)


def varied(seed, sections):
    """Return in turn two jointless lines, one with tuned zones, and one with insulated joints."""
    railway = (Railway if seed % 4 < 2 else ZonedRailway)(seed, sections)
    railway.zone_m = railway.random.uniform(40, 120) if seed % 4 == 2 else 0.0
    return railway


def _results(watch, section, rows, batch_s, start_s, stream):
    for first in range(0, len(rows), batch_s):
        spans = [
            (start_s + n, start_s + n + 1) for n in range(first, min(first + batch_s, len(rows)))
        ]
        measured = [
            Measurement(*span, watch.take(*span, *row))
            for span, row in zip(spans, rows[first : first + batch_s], strict=True)
        ]
        last = first + batch_s >= len(rows)
        found = watch.end_run() if last else watch.drain()
        found = [replace(each, id=finding_id("l", section, "rx", each)) for each in found]
        times = spans[0][0], spans[-1][1]
        place = RESULT_VERSION, "l", section, "rx", "trc", stream
        yield Result(*place, first + 1, *times, measured, found, last=last)


def carrier_hz(index):
    return CARRIERS_HZ[index % len(CARRIERS_HZ)]


class Watcher:
    """A desk whose clock follows the signal. It notes when each alert is first paged."""

    def __init__(self, line, folder):
        self.line, self.folder, self.now_s = line, folder, START_S
        self.pages = {}
        self.desk = Desk([line], folder, clock=lambda: self.now_s)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.desk.__exit__(None)

    def crash(self):
        self.desk.__exit__(SystemExit)
        self.desk = Desk([self.line], self.folder, clock=lambda: self.now_s)

    def give(self, results, now_s=None):
        self.now_s = now_s or max(self.now_s, *(result.end_s for result in results))
        self.desk.accept(*results)
        self.desk.tick()
        for episode in self.desk.episodes.standing():
            if episode.paged:
                self.pages.setdefault((episode.id, episode.severity), self.now_s - START_S)

    def play(self, streams):
        for results in zip(*streams, strict=True):
            self.give(results)
        return self

    def work(self):
        """Return the type, severity and sections of each item about the track."""
        items = (each for each in self.desk.work() if not each.subject.is_data_fault)
        return sorted((each.subject.type, each.severity, *each.sections) for each in items)
