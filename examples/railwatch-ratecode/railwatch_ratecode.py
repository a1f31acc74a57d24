"""Rate codes: a carrier is keyed on and off, and the number of pulses a minute is the code."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Annotated, Any

import numpy as np
import numpy.typing as npt
from pydantic import Field

from railwatch import plugin
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.plugin import Advice, Finding, Measurement, Output, Text

# The pulses a minute on each carrier: LS and RS4; LS and ATB-EG; the North American codes.
CODES = {
    50.0: (54, 108, 216, 324, 75, 120, 180, 270),
    75.0: (54, 108, 216, 324, 75, 96, 120, 147, 180, 220),
    100.0: (75, 120, 180),
}
# Keeps the shape of the fastest pulses, and stops the next carrier, 25 Hz away.
_ENVELOPE = Lowpass(17, 22, attenuation_db=50)
_WINDOW_S, _HOP_S = 4.0, 1.0
_KEYING_HZ = (0.6, 7.0)
# The keying's fundamental over the envelope's swing: 0.64 for even pulses, far less for noise.
_REGULAR = 0.45
# A change of code disturbs every window that holds it, so a fault must outlast those.
_LASTING = plugin.Debounce(clear_after_s=3.0, min_duration_s=_WINDOW_S + _HOP_S)


class RateSettings(plugin.Settings):
    """Each field is a key of a channel's `settings`, a flag, and a keyword of `analyze`."""

    carrier_hz: Annotated[float | None, plugin.Flag("--carrier")] = Field(
        None, ge=25, description="The carrier. If absent, it is detected among 50, 75 and 100 Hz."
    )
    pulses_per_minute: float | None = Field(
        None, gt=0, description="The one code that is right here. If absent, any of the carrier's."
    )
    rate_tolerance: float = Field(0.05, gt=0, description="By what share the rate may be off.")
    min_current_a: float = Field(1.0, gt=0, description="The least RMS current inside pulses.")


class RateAnalyser(plugin.Stateful):
    """Judges windows on a fixed grid, so that nothing depends on how the samples are batched."""

    saved = plugin.names(mixer="_mixer", windows="_windows", episodes="_episodes")

    def __init__(self, settings: RateSettings, signal: plugin.Signal) -> None:
        self._settings = settings
        self._carriers_hz = [settings.carrier_hz] if settings.carrier_hz else list(CODES)
        factor = decimation_factor(signal.rate_hz, 100)
        self._mixer = Downconverter(signal.rate_hz, self._carriers_hz, factor, _ENVELOPE)
        rate_hz, empty = self._mixer.output_rate_hz, np.empty((len(self._carriers_hz), 0))
        length, hop = round(_WINDOW_S * rate_hz), round(_HOP_S * rate_hz)
        self._windows = plugin.Framer(empty, length, hop, rate_hz, self._mixer.delay_s)
        self._episodes = plugin.EpisodeTracker(dict.fromkeys(ADVICE, _LASTING))

    def feed(self, samples: plugin.Samples) -> Output:
        rows, windows = [], self._windows
        envelopes_a = np.abs(self._mixer.process(samples[0])) / np.sqrt(2)
        for first, window in windows.frames(envelopes_a):
            # A row stands for the middle of its window.
            start = first + (windows.length - windows.hop) // 2
            span = windows.time_s(start), windows.time_s(start + windows.hop)
            values = self._measure(window)
            faults = list(self._faults(*span, values))
            for fault in faults:
                self._episodes.report(fault)
            self._episodes.advance(span[1])
            rows.append(Measurement(*span, values | self._health(values, faults)))
        return Output(rows, self._episodes.drain())

    def end_run(self) -> Output:
        self._mixer.reset()
        self._windows.reset()
        self._episodes.close_all()
        return Output([], self._episodes.drain())

    def _measure(self, window: npt.NDArray[np.float64]) -> dict[str, Any]:
        """Read the carrier whose envelope swings most: a steady hum has no swing."""
        lows, highs = np.percentile(window, [15, 85], axis=1)
        best = int(np.argmax(highs - lows))
        envelope, low, high = window[best], lows[best], highs[best]
        keying = plugin.strongest_tone(
            envelope - envelope.mean(), self._windows.rate_hz, *_KEYING_HZ
        )
        if low >= high / 3 or abs(keying.phasor) < _REGULAR * (high - low):
            return {}
        return {
            "carrier_hz": self._carriers_hz[best],
            "pulses_per_minute": round(60 * keying.frequency_hz, 1),
            "current_a": round(float(np.median(envelope[envelope > high / 2])), 3),
        }

    def _faults(self, start_s: float, end_s: float, values: dict[str, Any]) -> Iterator[Finding]:
        settings, when = self._settings, (start_s, end_s)
        if not values:
            yield Finding("code_gap", "warning", *when, "No code can be read.")
            return
        if (current_a := values["current_a"]) < (least_a := settings.min_current_a):
            message = f"The code current is {current_a:.2f} A."
            yield Finding("current_low", "warning", *when, message, None, current_a, least_a, "A")
        rate, expected = values["pulses_per_minute"], settings.pulses_per_minute
        codes = (expected,) if expected else CODES.get(values["carrier_hz"], ())
        if codes and all(abs(rate / code - 1) > settings.rate_tolerance for code in codes):
            message = f"{rate:.0f} pulses a minute are no code of this circuit."
            yield Finding("rate_wrong", "critical", *when, message)

    def _health(self, values: dict[str, Any], faults: Sequence[Finding]) -> dict[str, Any]:
        """A row without health is not judged, so silence is never called sound."""
        if not values or any(fault.type == "rate_wrong" for fault in faults):
            return {}
        least_a = self._settings.min_current_a
        health = plugin.margin_health(values["current_a"], least_a, sound=1.5 * least_a)
        return {"health": round(health, 3), "health_driver": "current_a"}


def summarise(
    settings: RateSettings,
    signal: plugin.Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> plugin.Summary:
    """Give the middle rate and current, and plot both."""
    coded = [row.values for row in rows if "current_a" in row.values]
    if not coded:
        nothing = dict.fromkeys(("carrier_hz", "pulses_per_minute", "current_a"))
        return plugin.Summary("No rate code was found.", nothing, conclusive=False)
    carrier_hz = Counter(values["carrier_hz"] for values in coded).most_common(1)[0][0]
    # Unlike a mean of two codes, this is a rate that was sent.
    rate = sorted(values["pulses_per_minute"] for values in coded)[len(coded) // 2]
    currents_a = [values["current_a"] for values in coded]

    def plot(title: str, name: str, unit: str, *limits: tuple[str, float]) -> plugin.Plot:
        measured = [row.values.get(name, np.nan) for row in rows]
        curve = plugin.Curve("Measured", [row.start_s for row in rows], measured)
        return plugin.Plot(title, "Time, s", unit, [curve], limits)

    return plugin.Summary(
        f"{rate:.0f} pulses a minute at {carrier_hz:g} Hz, {median(currents_a):.2f} A "
        f"(lowest {min(currents_a):.2f} A).",
        {"carrier_hz": carrier_hz, "pulses_per_minute": rate, "current_a": median(currents_a)},
        plots=[
            plot("Code", "pulses_per_minute", "Pulses a minute"),
            plot("Code current", "current_a", "A", ("Least", settings.min_current_a)),
        ],
        title="Rate code check",
    )


ADVICE = {
    "current_low": Advice(
        Text("Weak rate code"),
        Text("Wet ballast, a poor bond, or a feed that is set too low."),
        Text("Measure the code current under a shunt at the entry end."),
        "signalling",
    ),
    "rate_wrong": Advice(
        Text("Wrong code rate"),
        Text("A worn or wrongly wired code generator."),
        Text("Count the generator's pulses against the aspect."),
        "signalling",
    ),
    "code_gap": Advice(
        Text("No rate code"),
        Text("The generator stopped, or the circuit is open."),
        Text("See whether this aspect sends a code, then check the generator."),
        "signalling",
    ),
}

KIND = plugin.Kind(
    name="ratecode",
    description="Read a rate code (LS, ATB-EG, RS4, North American), and judge its current.",
    settings=RateSettings,
    create=RateAnalyser,
    summarise=summarise,
    advice=ADVICE,
    input_units=("A",),
    plausible={"current_a": (0.5, 25)},
    gauges={"current_a": "The code current.", "pulses_per_minute": "The code's rate."},
    labels={"current_a": Text("Code current")},
    trend=plugin.Trend("current_a", "A", lambda settings: settings.min_current_a),
)
