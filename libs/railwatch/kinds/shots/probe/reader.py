"""Reads one chirp: the section's condition and every figure that goes with it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.circuit import STANDARD_RAILS
from railwatch.kinds.shots import layouts
from railwatch.kinds.shots.analyser import unknown
from railwatch.kinds.shots.belief import CAPACITANCE
from railwatch.kinds.shots.calibration import load_belief
from railwatch.kinds.shots.diagnosis import Diagnosis
from railwatch.kinds.shots.finder import Finder, ShotFinder
from railwatch.kinds.shots.fit import FAULT, Fit
from railwatch.kinds.shots.follower import SectionFollower
from railwatch.kinds.shots.probe.bursts import BurstFinder
from railwatch.kinds.shots.probe.locator import ChirpLocator
from railwatch.kinds.shots.probe.observation import Sweep, observe_sweep
from railwatch.kinds.shots.probe.pulse import compress
from railwatch.kinds.shots.probe.settings import ProbeSettings
from railwatch.kinds.shots.readings import ballast_values, curve_values, significant
from railwatch.wording import Text

LAYOUTS = (
    layouts.CLEAR,
    layouts.LEAK,
    layouts.SHUNT,
    layouts.LAST_SHUNT,
    layouts.BREAK,
    layouts.RESISTIVE_BREAK,
    layouts.EARTHED_BREAK,
)
# Peak picking takes the speed of a lossless line, here one of 1 µF/km.
PEAK_PICKING_SPEED_M_S = 1e3 / math.sqrt(STANDARD_RAILS.inductance_h_km * 1e-6)
_REFERENCE_HZ = 1000.0
_DB_PER_NEPER = 20 / math.log(10)
_PLOT_EVERY = 3


class ChirpReader:
    """Judges single shots of one section."""

    def __init__(self, settings: ProbeSettings, signal: Signal) -> None:
        self._settings = settings
        section = layouts.Section.loaded(settings.length_m, settings.load_ohm)
        belief = load_belief(settings.calibration, signal, section, self._finders, observe_sweep)
        given_uf_km = settings.capacitance_uf_km
        self.follower = SectionFollower(
            section,
            LAYOUTS,
            belief,
            learns=settings.self_calibrate,
            capacitance_f_km=None if given_uf_km is None else given_uf_km * 1e-6,
        )

    def _finders(self, signal: Signal) -> Iterator[Finder]:
        if self._settings.circuit_number is not None:
            yield BurstFinder(signal, math.inf)
        yield ShotFinder(ChirpLocator(signal.rate_hz, self._settings.max_shot_s), signal, math.inf)

    def read(self, samples: Samples, rate_hz: float) -> dict[str, Any]:
        """Return a shot's values."""
        sweep = observe_sweep(samples, rate_hz)
        if sweep is None:
            return unknown(_why_unread(samples, rate_hz))
        diagnosis = self.follower.diagnose(sweep)
        values = self._findings(diagnosis) | {"shot_v": significant(float(samples[0].std()), 3)}
        if values["state"] != "unknown":
            values |= _wave_values(diagnosis.best, samples, rate_hz)
        return values | _spectrum_values(sweep, diagnosis.best)

    def _findings(self, diagnosis: Diagnosis) -> dict[str, Any]:
        if not diagnosis.explained:
            return unknown(Text("no state of the line fits the shot"))
        if diagnosis.condition is None:
            return unknown(Text("the shot does not tell the line's states apart"))
        fit = diagnosis.best
        values = {
            "state": diagnosis.condition,
            "self_calibrated": self.follower.has_learned,
            "model": fit.model.layout.name,
            "probability": round(diagnosis.probability[diagnosis.condition], 4),
            "capacitance_uf_km": round(float(fit.model.terms(fit.point)[CAPACITANCE]), 3) + 0.0,
            **ballast_values(_mean_ballast(diagnosis), self._settings.min_ballast_ohm_km),
        }
        if diagnosis.condition != "clear":
            distance_m, error_m = diagnosis.distance_m()
            values["distance_m"] = round(distance_m, 1)
            values["distance_error_m"] = round(error_m, 1)
            values["distance_scatter_m"] = round(diagnosis.scatter_m(), 1)
        if diagnosis.condition == "short":
            values["shunt_ohm"] = round(float(fit.point[FAULT]), 4)
        if fit.model.layout is layouts.LEAK:
            values["leak_m"] = round(diagnosis.distance_m()[0], 1)
            values["leak_ohm"] = significant(math.exp(fit.point[FAULT]), 3)
        return values


def _why_unread(samples: Samples, rate_hz: float) -> Text:
    if observe_sweep(samples * np.array([[1], [-1]], np.float32), rate_hz) is not None:
        return Text("the current flows the wrong way; reverse an input or its scale")
    return Text("no chirp stands out from the noise on both inputs")


def _mean_ballast(diagnosis: Diagnosis) -> tuple[float, float] | None:
    """Return the ballast and its relative error, with a local leak spread over the section."""
    estimate, fit = diagnosis.ballast_ohm_km(), diagnosis.best
    if estimate is None or fit.model.layout is not layouts.LEAK:
        return estimate
    leak_ohm_km = math.exp(fit.point[FAULT]) * fit.model.section.length_km
    return 1 / (1 / estimate[0] + 1 / leak_ohm_km), estimate[1]


def _wave_values(fit: Fit, samples: Samples, rate_hz: float) -> dict[str, Any]:
    """Return the figures of the travelling waves, at the reference frequency or the nearest one."""
    frequency_hz = fit.model.observation.frequency_hz
    wave_ohm, propagation_per_km, end_ohm = fit.model.line.waves(fit.point)
    reflection = (end_ohm - wave_ohm) / (end_ohm + wave_ohm)
    pulse = compress(samples, rate_hz, frequency_hz, wave_ohm)
    reference_hz = float(np.clip(_REFERENCE_HZ, frequency_hz[0], frequency_hz[-1]))
    reflected, loss_per_km = (
        float(np.interp(reference_hz, frequency_hz, curve.real))
        for curve in (reflection, propagation_per_km)
    )
    return {
        "reference_hz": significant(reference_hz, 3),
        "reflection": round(reflected, 3),
        "attenuation_db_km": significant(_DB_PER_NEPER * loss_per_km, 3),
        "echo_delay_ms": significant(1e3 * pulse.peak_delay_s, 3),
        "peak_picking_m": round(PEAK_PICKING_SPEED_M_S * pulse.peak_delay_s / 2),
        "pulse_step_ms": significant(1e3 * pulse.step_s),
        "pulse": curve_values(pulse.output.real),
    }


def _spectrum_values(sweep: Sweep, fit: Fit) -> dict[str, Any]:
    return {
        "frequency_hz": curve_values(sweep.frequency_hz[::_PLOT_EVERY]),
        "impedance_ohm": curve_values(np.abs(sweep.spectrum.impedance_ohm[::_PLOT_EVERY])),
        "fitted_ohm": curve_values(np.abs(fit.impedance[::_PLOT_EVERY])),
    }
