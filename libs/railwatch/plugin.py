"""All that a package needs to add a kind, besides `railwatch.dsp` and `railwatch.testing`.

>>> class FuseSettings(Settings):
...     min_level_v: float = 20.0
>>> class Fuse(Stateful):
...     saved = names(frames="frames", episodes="episodes")
...     def __init__(self, settings, signal):
...         self.least_v = settings.min_level_v
...         self.frames = Framer(np.empty(0), round(signal.rate_hz), rate_hz=signal.rate_hz)
...         self.episodes = EpisodeTracker({"blown": Debounce(clear_after_s=2)})
...     def feed(self, samples):
...         rows = []
...         for first, frame in self.frames.frames(samples[0]):
...             start_s, level_v = self.frames.time_s(first), float(frame.mean())
...             if level_v < self.least_v:
...                 self.episodes.report(Finding("blown", "critical", start_s, start_s + 1, "Out."))
...             self.episodes.advance(start_s + 1)
...             health = margin_health(level_v, self.least_v, sound=24)
...             rows.append(Measurement(start_s, start_s + 1, {"health": health}))
...         return Output(rows, self.episodes.drain())
...     def end_run(self):
...         self.frames.reset()
...         self.episodes.close_all()
...         return Output([], self.episodes.drain())
>>> advice = Advice(Text("Blown fuse"), Text("A short."), Text("The cable."), "signalling")
>>> kind = Kind(
...     name="fuse",
...     description="Watch the voltage behind a fuse.",
...     settings=FuseSettings,
...     create=Fuse,
...     summarise=lambda settings, signal, rows, findings: Summary(f"{len(rows)} s watched."),
...     advice={"blown": advice},
...     input_units=("V",),
... )
>>> import numpy as np, railwatch.testing
>>> volts = np.repeat([24.0, 0.0], 500)
>>> railwatch.testing.check_kind(kind, volts, rate_hz=100)
>>> railwatch.analyze(kind, volts, rate_hz=100)
<Result of fuse, 10 s: ✕ Fault: act now. Blown fuse. 10 s watched.>
"""

from railwatch.analysis.advice import Advice
from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import (
    Analyser,
    Flag,
    Kind,
    Level,
    Samples,
    Settings,
    Signal,
    Simulator,
    Trend,
)
from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.scene import Scene
from railwatch.analysis.state import Stateful, names
from railwatch.analysis.summary import Curve, Plot, Span, Summary, Table
from railwatch.dsp.buffers import Framer
from railwatch.dsp.tones import strongest_tone
from railwatch.wording import Text, add_catalogues

__all__ = [
    "Advice",
    "Analyser",
    "Curve",
    "Debounce",
    "EpisodeTracker",
    "Finding",
    "Flag",
    "Framer",
    "Kind",
    "Level",
    "Measurement",
    "Output",
    "Plot",
    "Samples",
    "Scene",
    "Settings",
    "Signal",
    "Simulator",
    "Span",
    "Stateful",
    "Summary",
    "Table",
    "Text",
    "Trend",
    "add_catalogues",
    "margin_health",
    "names",
    "strongest_tone",
]
