"""The history's size, its queries and its cost to intake: `python -m benchmarks.history`."""

import itertools
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import numpy as np

from benchmarks.speed.timing import cpu_seconds, duration, print_table
from railwatch.analysis.kind import Signal
from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.analysis.results import Measurement
from railwatch.config import LineConfig
from railwatch.history.cells import BY_HOUR, BY_MINUTE, BY_SECOND, DAY_S, HOUR_S
from railwatch.history.packing import pack
from railwatch.kinds import load_kind
from railwatch_services.alerts import Desk
from railwatch_services.history.past import Past
from railwatch_services.history.recall import LEVELS_FILE
from railwatch_services.streaming.results import decode_result, encode_result

# Midnight in UTC.
START_S = 1_788_480_000
RATE_HZ, HEADWAY_S, PASSAGE_S = 4000, 600, 40
CHANNELS, INTAKE_CHANNELS = 500, 100


def line_of(count: int) -> LineConfig:
    """Return a line of tonal circuits that are no neighbours, so that trains need no timetable."""
    sections = [
        {"id": n, "start_km": 2 * n, "end_km": 2 * n + 1, "crew": "c", "junction": True}
        | {"channels": [{"id": "rx", "kind": "trc"}]}
        for n in range(count)
    ]
    crews = [{"id": "c"}]
    return LineConfig.model_validate(
        {"version": 1, "line": "b", "crews": crews, "sections": sections}
    )


def analysed(keying_hz: float, noise_v: float, length_s: int = HOUR_S) -> list[list[Measurement]]:
    """Return the real analyser's rows for each second of a wandering 1 V carrier, with trains."""
    random, kind = np.random.default_rng(1), load_kind("trc")
    analyser = kind.create(kind.settings(carrier_hz=480, keying_hz=keying_hz), Signal(RATE_HZ))
    seconds = []
    for second in range(length_s):
        time_s = second + np.arange(RATE_HZ) / RATE_HZ
        level_v = (
            0.05 if 300 <= second % HEADWAY_S < 300 + PASSAGE_S else 1 + 0.05 * np.sin(second / 200)
        )
        keyed = np.sin(2 * np.pi * 480 * time_s) * (time_s * keying_hz % 1 < 0.5)
        samples = 2 * level_v * keyed + random.normal(0, noise_v, RATE_HZ)
        seconds.append(analyser.feed(samples[np.newaxis].astype(np.float32)).plain().measurements)
    return seconds


def result_of(section: int, hour_s: float, second: int, rows: list[Measurement]) -> Result:
    """Return a second's result, moved to this hour."""
    moved = [Measurement(row.start_s + hour_s, row.end_s + hour_s, row.values) for row in rows]
    start_s, names = hour_s + second, ("b", str(section), "rx", "trc", "s")
    return Result(RESULT_VERSION, *names, int(start_s), start_s, start_s + 1, moved, [])


def write_days(folder: Path, hour: list[list[Measurement]], hours: int) -> None:
    """Feed one channel. Chunks are packed apart, and each hour has a gain of its own."""
    now_s = START_S
    with closing(Past([line_of(1)], folder, 90, lambda: now_s)) as past:
        for number in range(hours):
            gain = 1 + 0.1 * np.sin(number)
            for second, rows in enumerate(hour):
                now_s = START_S + number * HOUR_S + second
                gained = [
                    Measurement(
                        r.start_s,
                        r.end_s,
                        {k: v * gain if k[-2:] == "_v" else v for k, v in r.values.items()},
                    )
                    for r in rows
                ]
                past.accept(result_of(0, now_s - second, second, gained))
                if second % 60 == 0:
                    past.tick()
        past.flush()
        past.levels.fold(past.channels["b", "0", "rx"])
        past.save_positions({})


def day_size(folder: Path, hour: list[list[Measurement]]) -> tuple[float, float]:
    """Return the file's growth in a day: for the level and the passages, and for everything."""
    path = folder / LEVELS_FILE
    write_days(folder, hour, 0)
    empty = path.stat().st_size
    write_days(folder, hour, 24)
    with closing(sqlite3.connect(path)) as database:
        whole = path.stat().st_size
        database.execute("VACUUM INTO ?", (str(folder / "level"),))
    with closing(sqlite3.connect(folder / "level")) as database:
        database.executescript("DELETE FROM chunks WHERE value != 'input_v'; VACUUM")
    sizes = (folder / "level").stat().st_size, whole
    return (sizes[0] - empty) / 1e3, (sizes[1] - empty) / 1e3


def fill_year(folder: Path) -> float:
    """Copy one day's chunks of the level to a year of every channel, and return the year's end."""
    end_s = START_S + 365 * DAY_S
    Past([line_of(CHANNELS)], folder, 90).close()
    with closing(sqlite3.connect(folder / LEVELS_FILE)) as database, database:
        query = "SELECT cells FROM chunks WHERE value = 'input_v' AND cell_s = ? AND channel = 1"
        day = {
            tier: database.execute(query, (tier.cell_s,)).fetchall()
            for tier in (BY_SECOND, BY_MINUTE)
        }
        random = np.random.default_rng(2)
        month = random.normal(1, 0.02, BY_HOUR.cells)
        day[BY_HOUR] = [
            (pack(np.array([month * 0.05, month, month * 1.05, np.full(len(month), HOUR_S)])),)
        ]
        database.execute("DELETE FROM chunks")
        for tier, chunks in day.items():
            first = int(max(START_S, end_s - tier.kept_s)) // tier.chunk_s
            for number, (cells,) in zip(
                range(first, -(-end_s // tier.chunk_s)), itertools.cycle(chunks)
            ):
                rows = [(channel, tier.cell_s, number, cells) for channel in range(1, CHANNELS + 1)]
                database.executemany("INSERT INTO chunks VALUES (?, 'input_v', ?, ?, ?)", rows)
    return end_s


def queries(folder: Path, hour: list[list[Measurement]]) -> list[list[str]]:
    """Time charts that end now, with most of an hour still waiting to be folded."""
    hour_s = fill_year(folder)
    end_s, table = hour_s + HOUR_S, []
    spans = {"A minute": 60, "An hour": HOUR_S, "A day": DAY_S, "A week": 7 * DAY_S}
    spans |= {"A quarter": 91 * DAY_S, "A year": 365 * DAY_S}
    with closing(Past([line_of(CHANNELS)], folder, 90, lambda: hour_s)) as past:
        for second, rows in enumerate(hour[:-1]):
            past.accept(result_of(250, hour_s, second, rows))
            if second % 30 == 0:
                past.flush()
        for name, span_s in spans.items():
            times = []
            for points in (1000, 10_000):
                asked = ("b", "250", "rx"), end_s - span_s, end_s, points
                assert past.trace(*asked).mean.count(None) <= 3
                chart = lambda asked=asked: msgspec.json.encode(past.trace(*asked))  # noqa: E731
                times.append(duration(max(cpu_seconds(chart) for _ in range(3))))
            table.append([name, *times])
    return table


class _NoPast:
    """Stands in for the history, and does nothing."""

    def __getattr__(self, name: str) -> object:
        setattr(self, name, lambda *_: None)
        return getattr(self, name)


def intake(folder: Path, hour: list[list[Measurement]]) -> list[list[str]]:
    """Give two desks the same live results by turns, over the end of an hour."""
    now_s, line = START_S + 60.0, line_of(INTAKE_CHANNELS)
    spent_s, count = [0.0, 0.0], 0
    with (
        Desk([line], folder / "without", clock=lambda: now_s) as without,
        Desk([line], folder / "with", clock=lambda: now_s) as keeping,
    ):
        without.past = _NoPast()
        for elapsed in range(60, HOUR_S + 60):
            now_s, second = START_S + elapsed + 1.0, elapsed % HOUR_S
            hour_s = START_S + elapsed - second
            messages = [
                encode_result(result_of(n, hour_s, second, hour[second]))
                for n in range(INTAKE_CHANNELS)
            ]
            count += len(messages)
            for index in (0, 1) if elapsed % 2 else (1, 0):
                desk, began_s = (without, keeping)[index], time.process_time()
                desk.accept(*map(decode_result, messages))
                desk.tick()
                spent_s[index] += time.process_time() - began_s
    bare, kept = (duration(each / count) for each in spent_s)
    return [[bare, kept, f"{100 * (spent_s[1] / spent_s[0] - 1):.0f} %"]]


def main() -> None:
    """Print the three tables."""
    hours = {signal: analysed(*signal) for signal in ((8, 0.02), (12, 0.02), (12, 0.3))}
    with TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(index)) for index in range(len(hours))]
        sizes = (
            [f"{keying} Hz", f"{noise:g} V", *(f"{kb:.0f} kB" for kb in day_size(folder, hour))]
            for folder, ((keying, noise), hour) in zip(folders, hours.items(), strict=True)
        )
        print_table("A channel-day", ["Keying", "Noise", "Level and passages", "All values"], sizes)
        title = f"A chart from a year of {CHANNELS} channels"
        print_table(
            title, ["Span", "1,000 points", "10,000 points"], queries(folders[1], hours[12, 0.02])
        )
        heads = ["Without the history", "With it", "Slower by"]
        print_table(
            "CPU to decode and take in a result", heads, intake(Path(scratch), hours[8, 0.02])
        )


if __name__ == "__main__":
    main()
