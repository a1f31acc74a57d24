"""The line's judgement: `python -m benchmarks.accuracy.line [PART...]`, on simulated signals.

The parts are failures, waveforms, weather, other_weather and cost. All take about six minutes.
"""

import csv
import gc
import math
import sys
import tempfile
import time
from collections import Counter
from itertools import cycle
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from benchmarks.speed.timing import print_table
from railwatch.line.judge import LineJudge
from tests.line import scenes
from tests.line.railway import Railway, Watcher, varied
from tests.line.weather import WEATHER_FILE, wet_hours, wetten
from tests.support.environment import find_outside_data

# Of the seeds from here on, only the weather's draws 0 and 1 were used to write the rules.
FIRST_SEED = 2000
LEVEL_CASES, WAVEFORM_CASES = 50, 2
WEATHER_RUNS, HOURS_A_RUN = 10, 3
HEADWAY_S = 70
COST_S = 60


def table(title, heads, rows):
    print_table(title, heads, ([str(cell) for cell in row] for row in rows))


def work_of(line, streams):
    with tempfile.TemporaryDirectory() as folder, Watcher(line, Path(folder)) as watcher:
        return watcher.play(streams).work()


def trial(scene, seed, waveforms):
    """Return the work that a scene gives, and what it should give."""
    railway = varied(seed, sections=6 + seed % 3)
    duration_s, expected = scene(railway)
    line = railway.line(settings=seed % 5 > 1, max_occupied_s=scenes.MAX_OCCUPIED_S)
    results = railway.waveform_results if waveforms else railway.level_results
    return work_of(line, results(line, math.ceil(duration_s), batch_s=30)), expected


def score(chosen, cases, waveforms):
    rows = []
    for scene in chosen:
        right = missed = 0
        for seed in range(FIRST_SEED + waveforms, FIRST_SEED + waveforms + cases):
            work, expected = trial(scene, seed, waveforms)
            right += scenes.is_right(work, expected)
            if not scenes.is_right(work, expected):
                print(f"{scene.__name__}, seed {seed}: {work}", file=sys.stderr)
            if expected and expected[0][0] == scenes.SHUNT:
                missed += not any(item[0] in scenes.SHUNT for item in work)
        dangerous = expected and expected[0][0] == scenes.SHUNT
        rows.append([scene.__name__.replace("_", " "), cases, right, missed if dangerous else ""])
    table(
        "Waveforms" if waveforms else "Levels",
        ["Scene", "Cases", "Exactly the right work", "No shunt alert at all"],
        rows,
    )


def failures():
    score(scenes.FAILURES + scenes.NO_FAULTS, LEVEL_CASES, waveforms=False)


def waveforms():
    score(scenes.FAILURES + scenes.OF_WAVEFORMS + scenes.NO_FAULTS, WAVEFORM_CASES, waveforms=True)


def traffic(railway, duration_s):
    """Send trains in spells of one direction. Some wait at a signal; none catches another up."""
    random, at_s, count = railway.random, 60.0, 0
    while at_s < duration_s - 300:
        reverse, speed_kmh = bool(random.integers(2)), random.uniform(60, 160)
        for _ in range(12):
            length_m, stops = random.choice([20, 120, 400, 900]), []
            if random.random() < 0.2:
                short_m = random.uniform(15, 120)
                boundary_m = random.choice(railway.ends_m[2:-2])
                place_m = boundary_m + (short_m + length_m if reverse else -short_m)
                stops = [(place_m, random.uniform(10, 120))]
            train = railway.run(at_s, speed_kmh, length_m, reverse, stops)
            count += train.way[-1][0] < duration_s
            at_s += max(HEADWAY_S, 2000 / (speed_kmh / 3.6)) + sum(wait_s for _, wait_s in stops)
        at_s = max(at_s, train.way[-1][0])
    return count


def weather(draw=0):
    """Count the items that no fault accounts for, through the onsets of heavy and light rains.

    Each of three draws has its own rains, lines and trains.
    """
    path = find_outside_data(WEATHER_FILE)
    if path is None:
        print(f"Left out: the false items, since RAILWATCH_TEST_DATA has no {WEATHER_FILE}.")
        return
    with path.open() as file:
        hours = list(csv.DictReader(file))
    totals, duration_s = Counter(), HOURS_A_RUN * 3600
    for number, first_hour in enumerate(wet_hours(hours, 3 * WEATHER_RUNS)[draw::3]):
        railway = Railway(2 * FIRST_SEED + 100 * draw + number, sections=12)
        wetten(railway, hours, first_hour)
        time_s = np.arange(0.0, duration_s, 60)
        lowest_v = min(railway.level_v(index, time_s).min() for index in range(12))
        trains = traffic(railway, duration_s)
        line = railway.line()
        work = work_of(line, railway.level_results(line, duration_s, batch_s=120))
        # A weather item is right where a clear level did come down to its limit.
        false = [item for item in work if item[0] != "weather" or lowest_v > 0.42]
        for item in false:
            print(f"weather, run {number}: {item}", file=sys.stderr)
        totals.update(trains=trains, under=int(lowest_v < 0.39), told=len(work) - len(false))
        totals.update(false=len(false))
    headings = ["Hours", "Trains", "Passages of a section", "Rains that crossed a limit"]
    figures = [WEATHER_RUNS * HOURS_A_RUN, totals["trains"], 12 * totals["trains"], totals["under"]]
    table(
        "Real weather",
        [*headings, "Weather items", "False items"],
        [[*figures, totals["told"], totals["false"]]],
    )


def other_weather():
    """The same on the draw that no rule was fitted to."""
    weather(draw=2)


def cost():
    """Time the model alone, on lines of different lengths with the same traffic on each part."""
    railway = Railway(FIRST_SEED, 30, length_m=500)
    for first_m in range(0, 15_000, 5000):
        railway.run(0, 100, 200).way[:] = [(0, first_m), (COST_S, first_m + 28 * COST_S)]
    parts, rows = railway.level_results(railway.line(), COST_S)[10:20], []

    def own(result, section):
        return [replace(each, id=f"{section.id}/{each.id}") for each in result.findings]

    for sections in (30, 300, 3000):
        line = Railway(FIRST_SEED, sections, length_m=500).line()
        streams = [
            [replace(result, section=section.id, findings=own(result, section)) for result in part]
            for section, part in zip(line.sections, cycle(parts))
        ]
        judge = LineJudge(line)
        # The collector of garbage would otherwise walk the prepared results, again and again.
        gc.freeze()
        began_s = time.process_time()
        for results in zip(*streams, strict=True):
            for result in results:
                judge.take(result, lambda _: False)
            judge.advance()
        spent_s = time.process_time() - began_s
        rows.append([sections, f"{spent_s / sections / COST_S * 1e6:.0f}"])
    table("Cost", ["Sections", "CPU for a section-second, µs"], rows)


PARTS = {part.__name__: part for part in (failures, waveforms, weather, other_weather, cost)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
