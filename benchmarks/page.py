"""What viewers of the line page cost. Run `python -m benchmarks.page`.

A refresh is measured on a long line against a short one. Then a long line's results are fed at
their real pace, with viewers and without. All times are CPU time, so other load changes nothing.
"""

import argparse
import asyncio
import selectors
import statistics
import time
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

import aiohttp
import msgspec
from msgspec.structs import replace

from railwatch.analysis.messages import Result
from railwatch.wording import LANGUAGES
from railwatch_services import runtime
from railwatch_services.page import add_page, pacing
from railwatch_services.page.overview import SECTIONS_PER_PAGE
from railwatch_services.page.requests import REFRESH_HEADER
from tests.page.lines import CLEAR, tonal_line
from tests.support.desk import DAY_S, Bench

REFRESHES = 15
REFRESH_EVERY_S = 2.0
# The same work list on both lines, so that only their length differs.
FAULTS = 6
RESULTS_PER_POLL = 500


def bench_of(folder, sections):
    names = [f"S{number}" for number in range(sections)]
    bench = Bench(Path(folder), tonal_line(names))
    bench.values.update(dict.fromkeys(names, CLEAR))
    for name in names[:: sections // FAULTS][:FAULTS]:
        bench.begin(name, "pulses_lost")
    bench.play(16, step_s=4)
    return bench


@asynccontextmanager
async def serving(bench):
    app = runtime.service_app(runtime.service_registry("alerts"), lambda: None)
    add_page(app, bench.desk)
    async with runtime.serving(app, "127.0.0.1", 0) as port:
        yield f"http://127.0.0.1:{port}"


async def refresh_ms(bench):
    """New results come before each, so nothing is shared. The client's small part is included."""
    costs_s = []
    async with serving(bench) as url, aiohttp.ClientSession() as session:
        for _ in range(REFRESHES):
            bench.play(1)
            bench.sent.clear()
            began_s = time.process_time()
            async with session.get(url, headers={REFRESH_HEADER: "1"}) as response:
                assert (await response.text()).count("data-section=") == SECTIONS_PER_PAGE
            costs_s.append(time.process_time() - began_s)
    return 1000 * statistics.median(costs_s)


def compare_refreshes(sections):
    costs_ms = {}
    for count in (SECTIONS_PER_PAGE, sections):
        with TemporaryDirectory() as folder:
            bench = bench_of(folder, count)
            costs_ms["live", count] = asyncio.run(refresh_ms(bench))
            bench.silent.update(bench.values)
            bench.play(40, step_s=10)
            costs_ms["silent", count] = asyncio.run(refresh_ms(bench))
            bench.close()
    for state in ("live", "silent"):
        short_ms, long_ms = costs_ms[state, SECTIONS_PER_PAGE], costs_ms[state, sections]
        print(
            f"A refresh, all sections {state}: {short_ms:.1f} ms at {SECTIONS_PER_PAGE} sections,"
            f" {long_ms:.1f} ms at {sections}: {long_ms / short_ms:.1f} times"
        )


def log_old_alerts(bench, count):
    """Spread closed copies of a real alert over the sections, and over the past 600 days."""
    desk, names = bench.desk, list(bench.values)
    model, first_id = desk.episodes.standing()[0], desk.last_ids()[0] + 1
    for number in range(count):
        at_s, name = bench.now_s - 600 * DAY_S * (1 - number / count), names[number % len(names)]
        times = dict.fromkeys(("first_seen_s", "last_seen_s", "raised_s", "cleared_s"), at_s)
        place = {"subject": replace(model.subject, section=name), "sections": [name]}
        copy = replace(model, id=first_id + number, recurrence="isolated", **times, **place)
        desk.log.save_episode(copy)
    desk.save()
    bench.crash()


class OwnCore(selectors.DefaultSelector):
    """The clock of a core with nothing else to do: the CPU time, plus the waits, which it skips."""

    idle_s = 0.0

    def now_s(self):
        return time.process_time() + self.idle_s

    def select(self, timeout=None):
        if not (ready := super().select(0)):
            self.idle_s += timeout or 0
        return ready

    def run(self, coroutine):
        loop = asyncio.SelectorEventLoop(self)
        loop.time = self.now_s
        clock = SimpleNamespace(perf_counter=self.now_s)
        with (
            patch.object(pacing, "time", clock),
            asyncio.Runner(loop_factory=lambda: loop) as runner,
        ):
            return runner.run(coroutine)


async def view(session, url, number, sections, waits_s):
    """No two viewers ask for the same page, which is the costliest way to be watched."""
    now_s, pages = asyncio.get_running_loop().time, sections // SECTIONS_PER_PAGE
    path = f"/section?section=S{number}" if number % 5 == 0 else f"/?page={1 + number % pages}"
    address = f"{url}{path}&lang={LANGUAGES[number % len(LANGUAGES)]}&viewer={number}"
    await asyncio.sleep(number * 0.618 % 1 * REFRESH_EVERY_S)
    while True:
        began_s = now_s()
        async with session.get(address, headers={REFRESH_HEADER: "1"}) as response:
            await response.read()
            response.raise_for_status()
        waits_s.append(now_s() - began_s)
        await asyncio.sleep(REFRESH_EVERY_S)


async def feed(bench, duration_s):
    """Take a second of results each second, a poll at a time. Return how late each second ended."""
    now_s, decoder = asyncio.get_running_loop().time, msgspec.json.Decoder(list[Result])
    began_s, lags_s = now_s(), []
    for second in range(duration_s):
        await asyncio.sleep(began_s + second - now_s())
        bench.now_s += 1
        results = bench.results()
        bench.sent.clear()
        for first in range(0, len(results), RESULTS_PER_POLL):
            poll = msgspec.json.encode(results[first : first + RESULTS_PER_POLL])
            bench.desk.accept(*decoder.decode(poll))
            await asyncio.sleep(0)
        bench.desk.tick()
        lags_s.append(now_s() - began_s - second)
    return lags_s


async def watch_intake(bench, viewers, duration_s):
    now_s, waits_s = asyncio.get_running_loop().time, []
    async with serving(bench) as url, aiohttp.ClientSession() as session:
        crowd = [view(session, url, n, len(bench.values), waits_s) for n in range(viewers)]
        async with asyncio.TaskGroup() as group:
            viewing = [group.create_task(viewer) for viewer in crowd]
            began_s, cpu_began_s = now_s(), time.process_time()
            lags_s = await feed(bench, duration_s)
            busy = (time.process_time() - cpu_began_s) / (now_s() - began_s)
            for task in viewing:
                task.cancel()
    print(
        f"{viewers} viewers: a second's results are in after {statistics.median(lags_s):.2f} s"
        f" (worst {max(lags_s):.2f} s, last {lags_s[-1]:.2f} s), with the core {busy:.0%} busy"
    )
    if waits_s:
        print(f"  A page comes in {statistics.median(waits_s):.2f} s (worst {max(waits_s):.2f} s)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, default=5000)
    parser.add_argument("--alerts", type=int, default=100_000)
    parser.add_argument("--viewers", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=30, help="0 leaves the intake out")
    options = parser.parse_args()
    compare_refreshes(options.sections)
    if options.seconds:
        with TemporaryDirectory() as folder:
            bench = bench_of(folder, options.sections)
            log_old_alerts(bench, options.alerts)
            print(f"Intake of {options.sections} sections, with {options.alerts} logged alerts:")
            for viewers in (0, options.viewers):
                OwnCore().run(watch_intake(bench, viewers, options.seconds))
            bench.close()


if __name__ == "__main__":
    main()
