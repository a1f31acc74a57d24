"""Judges a traction current once a second, in frames that see a little before and after."""

from typing import Any

import numpy as np

from railwatch.analysis.episodes import EpisodeTracker
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Measurement, Output
from railwatch.analysis.state import Stateful
from railwatch.circuit.arrays import Complex
from railwatch.errors import InputError
from railwatch.traction.bands import Band
from railwatch.traction.baseband import Baseband, supply_currents
from railwatch.traction.findings import ASYMMETRY, RULES, asymmetry_finding, harmonic_finding
from railwatch.traction.separation import EDGE_TOLERANCE_HZ, FILTER_S, Separator
from railwatch.traction.settings import TractionSettings
from railwatch.traction.stretches import BandTrace, Stretch, sharpen, sliding

# A frame sees this much more than the allowed duration on either side of its own second.
_CONTEXT_S = 0.4
# Health is 1 up to this share of a limit.
_SOUND_SHARE = 0.5
# Under this share of its limit, a band is not worth measuring closely.
_QUIET_SHARE = 0.05
# A legal current is measured over the stretch in which it keeps this share of its held level.
_HELD_SHARE = 0.7


class TractionAnalyser(Stateful):
    """Watches the bands in the sum of the rails' currents, and the asymmetry between the rails."""

    saved = ("_baseband", "_episodes", "_judged")

    def __init__(self, settings: TractionSettings, signal: Signal) -> None:
        self._settings = settings
        self._bands = [band for band in settings.bands() if band.min_rate_hz <= signal.rate_hz]
        if signal.rate_hz < 200:
            raise InputError(
                f"traction needs a sampling rate of at least 200 Hz, but got {signal.rate_hz:g} Hz"
            )
        self._baseband = baseband = Baseband(self._bands, signal)
        self._rate_hz = baseband.rate_hz
        self._separator = Separator(
            self._bands, baseband.centres_hz, baseband.zone_of_band, self._rate_hz
        )
        self._hop = round(self._rate_hz)
        self._margin = round((settings.max_duration_s + _CONTEXT_S) * self._rate_hz)
        self._episodes = EpisodeTracker(RULES)
        self._judged = 0

    def feed(self, samples: Samples) -> Output:
        """Take the next samples of one rail or both."""
        self._baseband.extend(samples)
        rows = []
        while self._baseband.end >= (until := self._judged + self._hop) + self._margin:
            rows.append(self._judge(until, until + self._margin))
        return Output(rows, self._episodes.drain())

    def end_run(self) -> Output:
        """Judge the rest, unless the whole run was too short to hold a violation."""
        end = self._baseband.end
        long_enough = end > (self._settings.max_duration_s + 2 * FILTER_S) * self._rate_hz
        rows = [self._judge(end, end)] if long_enough else []
        self._episodes.close_all()
        self._baseband.reset()
        self._judged = 0
        return Output(rows, self._episodes.drain())

    def _judge(self, until: int, frame_end: int) -> Measurement:
        baseband = self._baseband
        rails = baseband.until(frame_end)
        core = slice(self._judged - baseband.first, until - baseband.first)
        start_s, end_s = baseband.time_s(self._judged), baseband.time_s(until)

        direct_a, alternating_a = supply_currents(rails[:, 0, core], self._rate_hz)
        supply_a = direct_a if self._settings.traction == "dc" else alternating_a
        loaded = np.abs(supply_a).sum() >= self._settings.min_asymmetry_current_a
        # Traction current flows the same way in both rails, so opposite signs mean a turned sensor.
        polarity = np.where(loaded & (supply_a.real < 0), -1, 1)
        values: dict[str, Any] = {
            "dc_a": _rounded(abs(polarity @ direct_a)),
            "fundamental_a": _rounded(abs(polarity @ alternating_a)),
        }
        values |= self._judge_bands(np.tensordot(polarity, rails, 1), core)
        if loaded and len(rails) == 2:
            values["asymmetry_percent"] = self._judge_rails(
                np.abs(supply_a).tolist(), start_s, end_s
            )
        values |= self._health(values)

        self._episodes.advance(end_s, blind_to=() if loaded else (ASYMMETRY,))
        self._judged = until
        baseband.forget_before(until - self._margin)
        return Measurement(start_s, end_s, values)

    def _judge_bands(self, frame: Complex, core: slice) -> dict[str, float]:
        """Report violations, and return the current that each band held for the allowed time."""
        reach = self._separator.reach
        currents = self._separator.separate(frame)
        magnitudes = np.abs(currents)
        envelopes = sharpen(magnitudes, reach)
        core = slice(max(0, core.start - reach), core.stop - reach)
        hold = round(self._settings.max_duration_s * self._rate_hz)
        starts = slice(max(0, core.start - hold // 2), core.stop - hold // 2)
        held_a = sliding(np.minimum, envelopes, hold)[:, starts].max(axis=1)
        usual_a = np.median(magnitudes[:, core], axis=1)
        levels = {}
        for index, band in enumerate(self._bands):
            trace = BandTrace(currents[index], envelopes[index], self._rate_hz, reach)
            found = self._violations(index, trace, core)
            if not found and held_a[index] > _QUIET_SHARE * band.limit_a:
                found = self._stretches(index, trace, _HELD_SHARE * held_a[index], core)
                found = [stretch for stretch in found if stretch.current_a <= band.limit_a]
            fallback_a = min(usual_a[index], held_a[index], band.limit_a)
            level_a = max((stretch.current_a for stretch in found), default=fallback_a)
            levels[band.value_name] = _rounded(level_a)
        return levels

    def _violations(self, index: int, trace: BandTrace, core: slice) -> list[Stretch]:
        band = self._bands[index]
        if trace.envelope.max() <= band.limit_a:
            return []
        found = self._stretches(index, trace, band.limit_a, core)
        found = [stretch for stretch in found if stretch.current_a > band.limit_a]
        origin = self._baseband.first + trace.reach - 0.5
        for stretch in found:
            start_s, end_s = (
                self._baseband.time_s(origin + i) for i in (stretch.first, stretch.end)
            )
            frequency_hz = self._frequency_hz(index, stretch)
            self._episodes.report(
                harmonic_finding(band, max(0.0, start_s), end_s, stretch.current_a, frequency_hz)
            )
        return found

    def _stretches(
        self, index: int, trace: BandTrace, level_a: float, core: slice
    ) -> list[Stretch]:
        """Return the long stretches over a level, but none that a neighbour's leakage made."""
        return [
            stretch
            for stretch in trace.stretches(level_a, self._settings.max_duration_s, core)
            if _holds(self._bands[index], self._frequency_hz(index, stretch))
        ]

    def _frequency_hz(self, index: int, stretch: Stretch) -> float:
        return float(self._separator.centres_hz[index] + stretch.offset_hz)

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


def _holds(band: Band, frequency_hz: float) -> bool:
    slack_hz = 2 * EDGE_TOLERANCE_HZ
    return band.low_hz - slack_hz <= frequency_hz <= band.high_hz + slack_hz


def _rounded(current_a: float) -> float:
    return round(float(f"{current_a:.4g}"), 6)
