"""Turns one circuit's windows into rows and findings."""

import cmath
import math
from typing import Any

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.foreign import FOREIGN, FOREIGN_RULE, foreign_values, over_limit
from railwatch.analysis.level_findings import occupied
from railwatch.analysis.level_judge import LevelJudge
from railwatch.analysis.occupancy import TOLERANCE, Occupancy
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.trc import findings
from railwatch.kinds.trc.distortions import AFTER_TRAIN_S, MIN_WINDOWS, DistortionGuard
from railwatch.kinds.trc.health import HealthMeter
from railwatch.kinds.trc.models import DISTORTIONS, load_classifier
from railwatch.kinds.trc.settings import TrcSettings
from railwatch.kinds.trc.window import FEATURES, PERIODS, Reading
from railwatch_kernels.inference import Perceptron
from railwatch_kernels.rounding import to_places

_RULES = {
    "occupied": Debounce(clear_after_s=3.0),
    "level_low": Debounce(clear_after_s=5.0),
    "level_high": Debounce(clear_after_s=5.0, min_reports=2),
    "residual_high": Debounce(clear_after_s=5.0),
    "beat": Debounce(clear_after_s=8.0, min_reports=MIN_WINDOWS),
    FOREIGN: FOREIGN_RULE,
    **dict.fromkeys(DISTORTIONS, Debounce(clear_after_s=6.0, min_reports=MIN_WINDOWS)),
}
_HIDDEN_BY_A_TRAIN = frozenset({"level_low", "level_high", FOREIGN, *DISTORTIONS})

# The circuit's own carrier, poorly switched off, keeps the pulses' phase and frequency.
_OWN_PHASE = math.radians(25)
_OWN_OFFSET_HZ = 0.12
# A slow beat passes through the pulses' phase, and is remembered meanwhile.
_BEAT_REMEMBERED_S = 8.0
# A tone further off is interference. The limit of 0.5 Hz is widened by the measurement's error.
_BEAT_OFFSET_HZ = 0.75
_INTERFERING_SHARE = 0.2
# The classifier hears weaker interference than this too, but it only lowers health.
_HARMLESS_SHARE = 0.16
# A tone on a first sideband turns once a period, so in the pauses it stands still like a beat.
_LOPSIDED_SHARE = 0.25
# The classifier overlooks hum, but a harmonic this strong beside the carrier reaches the receiver.
_HARMONIC_SHARE = 0.3
# The share of neighbours' sidebands that may remain after they are taken out.
_LEAK_LEFT = 0.15
# The same, of all its sidebands in the band, over the one at the carrier.
_LEFT_OF_NEIGHBOUR = 2.0
# As a share of the level. What a weaker neighbour leaves is harmless.
_STRONG_NEIGHBOUR = 0.75
# A neighbour 15 Hz away, or a beat as strong as the signal, blurs the pulses beyond judging.
_BLURRING_SHARE = 0.25
_BLUR_REMEMBERED_S = 4.0


class Judge(Stateful):
    """Knows one carrier. Call `take` for each window, and `drain` for the findings."""

    saved = names(
        occupancy="_occupancy",
        levels="_levels",
        guard="_guard",
        health="_health",
        episodes="_episodes",
        findings="_findings",
        foreign_s="_foreign_s",
        blurred_s="_blurred_s",
        lopsided_s="_lopsided_s",
    )

    def __init__(self, settings: TrcSettings) -> None:
        self._settings = settings
        self._classifier = Perceptron(**vars(load_classifier(settings.classifier_weights)))
        self._occupancy = Occupancy(settings.level())
        self._levels = LevelJudge(settings.level(), self._occupancy, settings.max_poor_shunt_s)
        self._guard = DistortionGuard()
        self._health = HealthMeter(settings)
        self._episodes = EpisodeTracker(_RULES)
        self._foreign_s = self._blurred_s = self._lopsided_s = -math.inf
        self._findings: list[Finding] = []

    def take(self, offset_s: float, reading: Reading) -> Measurement:
        """Judge the window that begins `offset_s` into the run."""
        start_s = max(0.0, offset_s + reading.start_s)
        end_s = start_s + PERIODS * reading.period_s
        foreign = self._has_foreign_tone(end_s, reading)
        level_v = reading.keyed_v if foreign else reading.level_with_floor_v
        occupancy, episodes = self._occupancy, self._episodes

        was_occupied = occupancy.since_s
        occupancy.take_pulses(start_s, reading.period_s, [level_v * h for h in reading.pulses])
        occupancy.take_level(level_v)
        if occupancy.since_s is not None:
            episodes.report(occupied(occupancy.since_s, occupancy.until_s))
        elif was_occupied is not None:
            episodes.report(occupied(was_occupied, occupancy.left_s))
        found = [self._levels.judge(start_s, end_s, level_v)]
        beat_v = _beat_v(reading) if foreign else 0.0
        found.append(self._beat(start_s, end_s, beat_v))
        found += over_limit(start_s, end_s, reading.neighbours_v, self._settings.max_foreign_v)

        near_train = occupancy.since_s is not None or start_s < occupancy.left_s + AFTER_TRAIN_S
        if near_train:
            self._guard.start_run()
        else:
            shown = self._distortions(start_s, end_s, reading, foreign, level_v)
            self._guard.hold(end_s, level_v, shown)
            found += [] if occupancy.in_gap else self._guard.release(end_s)
        for finding in filter(None, found):
            episodes.report(finding)
        episodes.advance(end_s, _HIDDEN_BY_A_TRAIN if near_train else self._guard.held_types)
        self._findings = [item for item in self._findings if not item.open] + episodes.drain()
        return Measurement(start_s, end_s, self._values(reading, level_v, beat_v))

    def report_occupied(self, start_s: float, end_s: float) -> None:
        """Record a stretch in which the carrier was too weak to be found."""
        self._episodes.report(occupied(start_s, end_s))
        self._episodes.advance(end_s)
        self._occupancy.left_s = end_s

    def end_run(self) -> None:
        """Judge what is held back, and close every finding."""
        occupancy = self._occupancy
        occupancy.end_run()
        found = [self._levels.end_run()]
        if occupancy.since_s is None:
            found += self._guard.end_run()
        else:
            found.append(occupied(occupancy.since_s, occupancy.until_s))
        for finding in filter(None, found):
            self._episodes.report(finding)
        self._episodes.close_all()
        for part in (occupancy, self._levels, self._guard, self._health):
            part.start_run()
        self._foreign_s = self._blurred_s = self._lopsided_s = -math.inf

    def drain(self) -> list[Finding]:
        """Return the findings that closed, then those that are open."""
        closed = [finding for finding in self._findings if not finding.open]
        self._findings = []
        return closed + self._episodes.drain()

    def _has_foreign_tone(self, now_s: float, reading: Reading) -> bool:
        floor_v = abs(reading.floor_v)
        if self._occupancy.occupied is False and reading.lopsided_v > max(
            _LOPSIDED_SHARE * reading.level_with_floor_v, reading.leak_v
        ):
            self._lopsided_s = now_s
            self._foreign_s = self._blurred_s = -math.inf
        if self._is_lopsided(now_s) or floor_v <= _LEAK_LEFT * reading.leak_v:
            return False
        if floor_v > self._settings.volts(self._settings.beat_pickup_ma) / 2 and (
            abs(cmath.phase(reading.floor_v)) > _OWN_PHASE
            or abs(reading.floor_offset_hz) > _OWN_OFFSET_HZ
            or floor_v > 4 * reading.keyed_v
        ):
            self._foreign_s = now_s
        return now_s - self._foreign_s < _BEAT_REMEMBERED_S

    def _is_lopsided(self, now_s: float) -> bool:
        return now_s - self._lopsided_s < _BLUR_REMEMBERED_S

    def _beat(self, start_s: float, end_s: float, beat_v: float) -> Finding | None:
        settings = self._settings
        if beat_v <= settings.volts(settings.beat_pickup_ma) * (1 + TOLERANCE):
            return None
        limit_ma, effect = settings.beat_pickup_ma, findings.MAY_PICK_UP
        if self._occupancy.occupied:
            effect = findings.PICKS_UP
        elif beat_v > settings.volts(settings.beat_drop_ma):
            limit_ma, effect = settings.beat_drop_ma, findings.DROPS
        return findings.beat(start_s, end_s, beat_v / settings.volts(1), limit_ma, effect)

    def _distortions(
        self, start_s: float, end_s: float, reading: Reading, foreign: bool, level_v: float
    ) -> list[Finding]:
        scores = self._classifier.predict(reading.features)
        found = {
            name: findings.distortion(name, start_s, end_s, reading)
            for name, score in zip(DISTORTIONS, scores, strict=True)
            if score > 0.5
        }
        marred_v = reading.deviation_v
        if found and sum(reading.neighbours_v.values()) > _STRONG_NEIGHBOUR * level_v:
            # What is left of its sidebands mars the pulses, and is no interference.
            marred_v -= _LEFT_OF_NEIGHBOUR * reading.leak_v
        if max(reading.stray_v, marred_v) < _HARMLESS_SHARE * level_v:
            found.pop("interference", None)
        if not reading.crest_excess:
            found.pop("spikes", None)
        if not (found or foreign) and reading.harmonic[0] > _HARMONIC_SHARE * level_v:
            found["interference"] = findings.interference(start_s, end_s, *reading.harmonic)
        floor_v, offset_hz = abs(reading.floor_v), reading.floor_offset_hz
        if max(reading.leak_v, floor_v * foreign / 2) > _BLURRING_SHARE * level_v:
            self._blurred_s = end_s
        if end_s - self._blurred_s < _BLUR_REMEMBERED_S:
            found = {name: finding for name, finding in found.items() if name == "spikes"}
        most_v = self._settings.max_pause_v
        if not (foreign or self._is_lopsided(end_s)) and floor_v > most_v * (1 + TOLERANCE):
            found["extra_pulses"] = findings.filled_pauses(start_s, end_s, floor_v, most_v)
        if abs(offset_hz) > _BEAT_OFFSET_HZ and floor_v > _INTERFERING_SHARE * level_v:
            tone_hz = reading.carrier_hz + offset_hz
            found["interference"] = findings.interference(start_s, end_s, floor_v, tone_hz)
        return list(found.values())

    def _values(self, reading: Reading, level_v: float, beat_v: float) -> dict[str, Any]:
        is_occupied = self._occupancy.occupied
        values: dict[str, Any] = {"occupied": is_occupied, "pause_v": to_places(reading.pause_v, 4)}
        values["input_v"] = to_places(level_v, 4)
        values["lowest_v"] = to_places(level_v * min(reading.pulses), 4)
        values |= foreign_values(reading.neighbours_v)
        if beat_v:
            values["beat_ma"] = to_places(beat_v / self._settings.volts(1), 3)
        if is_occupied is not False:
            if is_occupied and level_v < self._occupancy.low:
                values["residual_v"] = to_places(level_v, 4)
            self._health.start_run()
            return values
        values["level_v"] = to_places(level_v, 4)
        values["entropy"] = to_places(reading.entropy, 4)
        for name, ratio in zip(FEATURES, reading.paper_ratios, strict=False):
            values[name] = to_places(ratio, 3)
        distorted = any(item.open and item.type in DISTORTIONS for item in self._findings)
        values |= self._health.values(level_v, beat_v, reading, distorted)
        return values


def _beat_v(reading: Reading) -> float:
    """Return a foreign floor's size if it is close to the carrier, and no neighbour's leftover."""
    floor_v, close = abs(reading.floor_v), abs(reading.floor_offset_hz) <= _BEAT_OFFSET_HZ
    return floor_v if close and floor_v > 2 * _LEAK_LEFT * reading.leak_v else 0.0
