"""Reads one step: how much of the track is free."""

import math
from typing import Any

from railwatch.analysis.kind import Samples, Signal
from railwatch.kinds.shots import layouts
from railwatch.kinds.shots.analyser import unknown
from railwatch.kinds.shots.calibration import load_belief
from railwatch.kinds.shots.diagnosis import Diagnosis
from railwatch.kinds.shots.finder import Finder, ShotFinder
from railwatch.kinds.shots.fit import DELAY, FAULT, Fit
from railwatch.kinds.shots.follower import SectionFollower
from railwatch.kinds.shots.hump.network import network_free_m
from railwatch.kinds.shots.hump.observation import Transient
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.step import StepLocator, measure_step
from railwatch.kinds.shots.readings import ballast_values, curve_values
from railwatch.wording import Text

LAYOUTS = (layouts.CLEAR, layouts.LEAK, layouts.SHUNT, layouts.LAST_SHUNT)
_PLOT_EVERY = 4


class StepReader:
    """Judges single shots of one track."""

    def __init__(self, settings: HumpSettings, signal: Signal) -> None:
        self._settings = settings
        section = layouts.Section.open_ended(settings.length_m)
        belief = load_belief(settings.calibration, signal, section, self._finders, self._observe)
        self.follower = SectionFollower(section, LAYOUTS, belief, learns=settings.self_calibrate)

    def _finders(self, signal: Signal) -> list[Finder]:
        return [ShotFinder(StepLocator(signal.rate_hz, self._settings), signal, math.inf)]

    def read(self, samples: Samples, rate_hz: float) -> dict[str, Any]:
        """Return a shot's values."""
        transient = self._observe(samples, rate_hz)
        if transient is None:
            return unknown(Text("no rising step stands out from the noise"))
        diagnosis = self.follower.diagnose(transient)
        values = self._fill(diagnosis)
        if values["state"] != "unknown":
            values["network_free_m"] = network_free_m(
                transient.step,
                diagnosis.best.point[DELAY],
                self._settings,
                self.follower.belief.scale,
            )
        return values | _curves(transient, diagnosis.best)

    def _observe(self, samples: Samples, rate_hz: float) -> Transient | None:
        step = measure_step(samples, rate_hz)
        return None if step is None else Transient.of(step, self._settings)

    def _fill(self, diagnosis: Diagnosis) -> dict[str, Any]:
        if not diagnosis.explained:
            return unknown(
                Text("no state of the track fits; check the step, the resistor and the scale")
            )
        if diagnosis.condition is None:
            return unknown(Text("the shot does not tell an empty track from a distant wagon"))
        occupied = diagnosis.condition == "short"
        length_m, width_m = self._settings.length_m, self._settings.range_m
        free_m, error_m = diagnosis.distance_m() if occupied else (length_m, 0.0)
        index = min(int(round(free_m, 1) // width_m), math.ceil(length_m / width_m) - 1)
        return {
            "state": "occupied" if occupied else "empty",
            "occupied": occupied,
            "self_calibrated": self.follower.has_learned,
            "free_m": round(free_m, 1),
            "free_error_m": round(error_m, 1),
            "range": index + 1,
            "range_m": [index * width_m, min(length_m, (index + 1) * width_m)],
            "shunt_ohm": round(float(diagnosis.best.point[FAULT]), 4) if occupied else None,
            **ballast_values(diagnosis.ballast_ohm_km(), self._settings.min_ballast_ohm_km),
        }


def _curves(transient: Transient, fit: Fit) -> dict[str, Any]:
    after = transient.time_s > 0
    time_s = transient.time_s[after][::_PLOT_EVERY]
    return {
        "time_ms": curve_values(1e3 * time_s),
        "current_a": curve_values(transient.measured_a[after][::_PLOT_EVERY]),
        "fitted_a": curve_values(transient.fitted_a(fit, time_s)),
    }
