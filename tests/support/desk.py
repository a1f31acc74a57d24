"""An alerts desk on a clock that the test moves, fed with results that the test dictates."""

import asyncio
import math
import threading
import time
from contextlib import AsyncExitStack

import aiohttp
from msgspec.structs import replace

from railwatch.analysis.messages import RESULT_VERSION, Evidence, Result
from railwatch.analysis.results import Finding, Measurement
from railwatch.config import LineConfig
from railwatch_services import runtime
from railwatch_services.alerts import Desk, DeskOptions
from railwatch_services.alerts.alertmanager import AlertmanagerSender
from railwatch_services.page import add_page

TOKEN = "crew-5ecret"
HOUR_S, DAY_S = 3600, 86400
AWKWARD = "<b>1П & Co</b>"


def line_of(
    sections=("1P", "3P", "5P"),
    line="main",
    crew_of=lambda index: "east",
    kind="probe",
    language="uk",
    **more,
):
    """Return a line with one channel a section. Crew `west` reads `language`."""
    return LineConfig.model_validate(
        {
            "version": 1,
            "line": line,
            "crews": [{"id": "east"}, {"id": "west", "language": language}],
            "sections": [
                {
                    "id": section,
                    "start_km": 10 + index,
                    "end_km": 11 + index,
                    "crew": crew_of(index),
                    "channels": [{"id": kind, "kind": kind}],
                }
                for index, section in enumerate(sections)
            ],
        }
        | more
    )


class Bench:
    """Plays a line into a desk. `signal_s` is the collector's clock and `now_s` the desk's."""

    def __init__(self, folder, line=None, now_s=None, **options):
        self.folder, self.line = folder, line or line_of()
        self.now_s = self.signal_s = now_s or float(int(time.time()) - 30 * DAY_S)
        self.options = DeskOptions(**{"token": TOKEN, "public_url": "http://127.0.0.1:1"} | options)
        self.stream = "first"
        self.sent = []
        self.silent = set()
        self.values = {s.id: {"health": 0.95, "occupied": False} for s in self.line.sections}
        self._sequence = 0
        self._findings = {}
        self.desk = self._open()

    def _open(self):
        return Desk([self.line], self.folder, self.options, lambda: self.now_s)

    def close(self):
        self.desk.__exit__(None)

    def crash(self):
        """Drop the desk without saving, and start another on its files."""
        self.desk.__exit__(SystemExit)
        self.desk = self._open()

    def begin(self, section, type="ballast_low", severity="warning", **figures):
        """Open a finding, or change the one that is open."""
        figures = {"measured": 0.62, "limit": 1.0, "unit": "Ω·km"} | figures
        start_s = self.signal_s
        finding = self._findings.get((section, type)) or Finding(
            type, severity, start_s, start_s, "The ballast leaks.", id=f"{section}/{type}/{start_s}"
        )
        self._findings[section, type] = replace(finding, severity=severity, open=True, **figures)

    def end(self, section, type="ballast_low"):
        self._findings[section, type] = replace(self._findings[section, type], open=False)

    def blip(self, section, type="ballast_low", severity="warning"):
        """Play a fault that lasts five seconds."""
        self.begin(section, type, severity)
        self.play(5)
        self.end(section, type)

    def forget_findings(self):
        self._findings.clear()

    def play(self, duration_s, step_s=1, speed=1):
        """Deliver results, `speed` times faster than they were made."""
        for _ in range(round(duration_s / step_s)):
            self.now_s += step_s / speed
            results = self.results(step_s)
            self.desk.accept(*results)
            self.desk.tick()

    def wait(self, duration_s):
        """Let time pass with no results."""
        for _ in range(duration_s):
            self.now_s += 1
            self.desk.tick()

    def skip(self, duration_s):
        """Jump over an uneventful stretch."""
        self.now_s += duration_s
        self.signal_s += duration_s

    def results(self, step_s=1):
        """Return each channel's next result."""
        self.signal_s += step_s
        self._sequence += 1
        heard = [section.id for section in self.line.sections if section.id not in self.silent]
        results = [self._result(section, self.signal_s - step_s) for section in heard]
        self._findings = {key: finding for key, finding in self._findings.items() if finding.open}
        self.sent += results
        return results

    def _result(self, section, start_s):
        channel = self.line.sections[0].channels[0]
        findings = [
            replace(finding, end_s=self.signal_s if finding.open else start_s)
            for (place, _), finding in self._findings.items()
            if place == section
        ]
        return Result(
            RESULT_VERSION,
            self.line.line,
            section,
            channel.id,
            channel.kind,
            self.stream,
            self._sequence,
            start_s,
            self.signal_s,
            [Measurement(start_s, self.signal_s, dict(self.values[section]))],
            findings,
            [_evidence(finding) for finding in findings if finding.start_s == start_s],
        )

    def paged(self):
        return [(alert.section, alert.type) for alert in self.desk.alerts() if alert.paged]

    def post_to(self, url):
        """Bring an Alertmanager up to date, and return whether that worked."""

        async def post():
            async with aiohttp.ClientSession() as session:
                return await AlertmanagerSender(self.desk, url, session).send()

        return asyncio.run(post())


def _evidence(finding):
    high = [round((1.0 if n < 80 else 0.4) * abs(math.sin(n / 4)), 3) for n in range(320)]
    return Evidence(finding.id, finding.start_s - 4, 0.05, "V", [-value for value in high], high)


class ServedBench:
    """A bench behind the line page. The desk lives on the server's thread: reach it with `do`."""

    def __init__(self, *arguments, **options):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server, self._port = AsyncExitStack(), 0
        self.bench = self.do(Bench, *arguments, **options)
        self.start()

    def do(self, action, *arguments, **options):
        async def call():
            return action(*arguments, **options)

        return self._run(call())

    def play(self, duration_s):
        self.do(self.bench.play, duration_s)

    def start(self):
        app = runtime.service_app(runtime.service_registry("alerts"), lambda: None)
        add_page(app, self.bench.desk)
        serving = runtime.serving(app, "127.0.0.1", self._port)
        self._port = self._run(self._server.enter_async_context(serving))
        self.url = f"http://127.0.0.1:{self._port}"

    def stop(self):
        self._run(self._server.aclose())

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self.do(self.bench.close)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
