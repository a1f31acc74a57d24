"""Follows the loop and the lamps side by side, and judges each step once both are known."""

import math

import msgspec
from msgspec.structs import replace

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import State, Stateful, names
from railwatch.kinds.alsn.checkpoint.judge import StepJudge
from railwatch.kinds.alsn.checkpoint.loop import Loop, Step
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.tally import Tally
from railwatch.kinds.alsn.follower import CodeFollower, ticks_of
from railwatch.kinds.alsn.lights import Lights
from railwatch.kinds.alsn.photometer import Photometer

# A step is kept for this many allowed delays after it ends, until its lamp has gone out.
_AFTERMATH_DELAYS = 2


class _Memory(msgspec.Struct):
    loop: Loop
    lights: Lights
    tally: Tally | None = None
    samples: int = 0


class CheckpointAnalyser(Stateful):
    """Gives a row for each step, and one with the verdict when a test ends."""

    saved = names(ticks="_ticks", follower="_follower", photometer="_photometer")

    def __init__(self, settings: CheckpointSettings, signal: Signal) -> None:
        self._settings, self._signal = settings, signal
        self._start_run()

    def _start_run(self) -> None:
        settings = self._settings
        self._ticks = ticks_of(self._signal)
        self._follower = CodeFollower(settings.decoder_settings(), self._signal.rate_hz)
        self._photometer = Photometer(self._signal.rate_hz)
        self._memory = _Memory(
            Loop(settings.max_step_s), Lights(settings.min_flash_s, settings.max_flash_s)
        )

    def feed(self, samples: Samples) -> Output:
        """Take the loop current and the five detectors."""
        output, (loop, lights) = Output(), (self._memory.loop, self._memory.lights)
        for _, tick in self._ticks.frames(samples):
            self._observe(tick, is_last=False)
            loop.advance(self._follower.settled_s, self._follower)
            now_s = self._photometer.known_s
            self._judge(output, min(loop.known_s, lights.known_s(now_s)), now_s)
        ongoing = (finding for step in loop.steps for finding in step.findings.values())
        output.findings += [replace(finding, open=True) for finding in ongoing]
        return output

    def end_run(self) -> Output:
        """Judge what is left. A test never goes on across a break in the signal."""
        output, loop = Output(), self._memory.loop
        self._observe(self._ticks.values, is_last=True)
        for row in self._follower.end_run().measurements:
            loop.add(row, self._follower)
        end_s = self._memory.samples / self._signal.rate_hz
        loop.finish(end_s, self._follower)
        self._memory.lights.settle(end_s)
        self._judge(output, self._memory.lights.last_known_s(end_s), end_s, is_over=True)
        self._start_run()
        return output

    def state(self) -> State:
        """Return everything that is carried between batches."""
        return super().state() | {"memory": msgspec.msgpack.encode(self._memory)}

    def restore(self, state: State) -> None:
        """Continue from the state of an analyser built with the same arguments."""
        super().restore(state)
        self._memory = msgspec.msgpack.decode(state["memory"], type=_Memory)

    def _observe(self, samples: Samples, is_last: bool) -> None:
        memory = self._memory
        memory.samples += samples.shape[1]
        for row in self._follower.feed(samples[0]).measurements:
            memory.loop.add(row, self._follower)
        memory.lights.watch(self._photometer, samples[1:], is_last)

    def _judge(self, output: Output, known_s: float, now_s: float, is_over: bool = False) -> None:
        settings, steps, lights = self._settings, self._memory.loop.steps, self._memory.lights
        for flash in lights.take_flashes(known_s, now_s):
            for step in steps:
                if step.start_s <= flash.start_s < step.end_s:
                    step.flashes += 1
                    output.findings.append(flash.finding(settings.min_flash_s, settings.language))
        aspects = lights.steady(now_s)
        aftermath_s = _AFTERMATH_DELAYS * settings.max_delay_s
        for step in list(steps):
            judge = StepJudge(settings, step, aspects, known_s)
            is_final = not step.is_open and (is_over or known_s >= step.end_s + aftermath_s)
            for finding in judge.findings(is_final):
                step.findings[f"{finding.type}/{finding.cause}/{finding.start_s}"] = finding
            if is_final:
                self._conclude(output, steps.pop(0), judge)
        lights.forget(min(steps[0].start_s if steps else math.inf, known_s))

    def _conclude(self, output: Output, step: Step, judge: StepJudge) -> None:
        memory = self._memory
        output.findings += step.findings.values()
        # The wait before the first code is a line of the protocol only if something happened.
        if step.lamp or step.findings or step.flashes or step.is_unreadable:
            output.measurements.append(row := judge.row())
            memory.tally = memory.tally or Tally()
            memory.tally.add(self._settings, row)
        if step.is_last and memory.tally:
            output.measurements.append(memory.tally.row(self._settings))
            memory.tally = None
