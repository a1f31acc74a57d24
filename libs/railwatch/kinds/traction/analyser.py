"""Judges a traction current once a second, in frames that see a little before and after."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from railwatch.analysis.episodes import EpisodeTracker
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.errors import InputError
from railwatch.kinds.traction.baseband import MIN_RATE_HZ, Baseband, supply_currents
from railwatch.kinds.traction.findings import ASYMMETRY, RULES, asymmetry_finding, harmonic_finding
from railwatch.kinds.traction.readings import BandReader, Reading
from railwatch.kinds.traction.separation import FILTER_S
from railwatch.kinds.traction.settings import TractionSettings
from railwatch_kernels.rounding import to_digits

# A frame sees this much more than the allowed duration on either side of its own second.
_CONTEXT_S = 0.4
# Health is 1 up to this share of a limit.
_SOUND_SHARE = 0.5


class TractionAnalyser(Stateful):
    """Watches the bands in the sum of the rails' currents, and the asymmetry between the rails."""

    saved = names(baseband="_baseband", episodes="_episodes", judged="_judged")

    def __init__(self, settings: TractionSettings, signal: Signal) -> None:
        self._settings = settings
        self._bands = [band for band in settings.bands() if band.min_rate_hz <= signal.rate_hz]
        if signal.rate_hz < MIN_RATE_HZ:
            raise InputError(
                f"traction needs a sampling rate of at least {MIN_RATE_HZ:g} Hz, "
                f"but got {signal.rate_hz:g} Hz"
            )
        self._baseband = baseband = Baseband(self._bands, signal, settings.traction == "dc")
        self._tape, self._rate_hz = baseband.tape, baseband.rate_hz
        self._reader = BandReader(self._bands, baseband, settings.max_duration_s)
        self._hop = round(self._rate_hz)
        self._margin = round((settings.max_duration_s + _CONTEXT_S) * self._rate_hz)
        self._episodes = EpisodeTracker(RULES)
        self._judged = 0

    def feed(self, samples: Samples) -> Output:
        """Take the next samples of one rail or both."""
        self._baseband.extend(samples)
        rows = []
        while self._tape.end >= (until := self._judged + self._hop) + self._margin:
            rows.append(self._judge(until, until + self._margin))
        return Output(rows, self._episodes.drain())

    def end_run(self) -> Output:
        """Judge the rest, unless the whole run was too short to hold a violation."""
        end = self._tape.end
        long_enough = end > (self._settings.max_duration_s + 2 * FILTER_S) * self._rate_hz
        rows = [self._judge(end, end)] if long_enough else []
        self._episodes.close_all()
        self._baseband.reset()
        self._judged = 0
        return Output(rows, self._episodes.drain())

    def _judge(self, until: int, frame_end: int) -> Measurement:
        baseband, tape = self._baseband, self._tape
        rails = baseband.until(frame_end)
        core = slice(self._judged - tape.first, until - tape.first)
        start_s, end_s = tape.time_s(self._judged), tape.time_s(until)

        direct_a, alternating_a = supply_currents(rails[:, 0, core], self._rate_hz)
        supply_a = direct_a if self._settings.traction == "dc" else alternating_a
        loaded = np.abs(supply_a).sum() >= self._settings.min_asymmetry_current_a
        # Traction current flows the same way in both rails, so opposite signs mean a turned sensor.
        polarity = np.where(loaded & (supply_a.real < 0), -1.0, 1.0)
        values: dict[str, Any] = {
            "dc_a": _rounded(abs(np.dot(polarity, direct_a))),
            "fundamental_a": _rounded(abs(np.dot(polarity, alternating_a))),
        }
        values["traction_a"] = max(values.values())
        if loaded and len(rails) == 2:
            values["asymmetry_percent"] = self._judge_rails(
                np.abs(supply_a).tolist(), start_s, end_s
            )
        readings = list(self._reader.read(baseband.summed(rails, polarity), core))
        for reading in readings:
            values[reading.band.value_name] = _rounded(reading.held_a)
            if reading.frequency_hz is not None:
                values[reading.band.frequency_name] = round(reading.frequency_hz, 2)
        values |= self._health(values)

        blind_to = () if loaded else (ASYMMETRY,)
        for finding in sorted(self._violations(readings), key=lambda found: found.start_s):
            # An earlier violation may clear within this second, before the next one starts.
            self._episodes.advance(max(start_s, finding.start_s), blind_to)
            self._episodes.report(finding)
        self._episodes.advance(end_s, blind_to)
        self._judged = until
        tape.forget_before(until - self._margin)
        return Measurement(start_s, end_s, values)

    def _violations(self, readings: Sequence[Reading]) -> Iterator[Finding]:
        origin = self._tape.first - 0.5
        for reading in readings:
            for stretch in reading.violations:
                start_s = max(0.0, self._tape.time_s(origin + stretch.first))
                end_s = self._tape.time_s(origin + stretch.end)
                yield harmonic_finding(reading.band, start_s, end_s, stretch)

    def _judge_rails(self, rails_a: list[float], start_s: float, end_s: float) -> float:
        percent = round(100 * abs(rails_a[0] - rails_a[1]) / sum(rails_a), 2)
        if percent > (limit := self._settings.max_asymmetry_percent):
            self._episodes.report(asymmetry_finding(start_s, end_s, rails_a, percent, limit))
        return percent

    def _health(self, values: dict[str, Any]) -> dict[str, Any]:
        shares = {band.value_name: values[band.value_name] / band.limit_a for band in self._bands}
        worst_share = max(shares.values())
        if "asymmetry_percent" in values:
            limit = self._settings.max_asymmetry_percent
            shares["asymmetry_percent"] = values["asymmetry_percent"] / limit
        driver = max(shares, key=shares.__getitem__)
        return {
            "limit_ratio": round(worst_share, 3),
            "health": round(margin_health(shares[driver], 1.0, _SOUND_SHARE), 3),
            "health_driver": driver,
        }


def _rounded(current_a: float) -> float:
    if current_a < 1e-3:
        return round(float(current_a), 6)
    return to_digits(current_a, 4)
