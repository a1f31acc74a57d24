"""Follows a probed section from shot to shot."""

from collections.abc import Mapping
from operator import attrgetter, itemgetter
from typing import Any, ClassVar

from railwatch.analysis.episodes import Debounce
from railwatch.analysis.kind import Signal
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding
from railwatch.analysis.state import names
from railwatch.kinds.shots.analyser import ShotAnalyser, unknown
from railwatch.kinds.shots.finder import Finder, Shot, ShotFinder
from railwatch.kinds.shots.probe import findings
from railwatch.kinds.shots.probe.bursts import BurstFinder
from railwatch.kinds.shots.probe.locator import ChirpLocator
from railwatch.kinds.shots.probe.reader import ChirpReader
from railwatch.kinds.shots.probe.settings import ProbeSettings
from railwatch.kinds.shots.probe.shunts import ShuntWatch
from railwatch.kinds.shots.probe.threshold import AdaptiveThreshold
from railwatch.kinds.shots.readings import ballast_low, significant
from railwatch.wording import Text

_RULES = {
    # The shunt watch has confirmed these two already.
    "short": Debounce(clear_after_s=5.0),
    "occupied": Debounce(clear_after_s=0.0),
    "break": Debounce(clear_after_s=5.0, min_reports=2),
    "ballast_low": Debounce(clear_after_s=10.0, min_reports=2),
    "foreign_code": Debounce(clear_after_s=30.0, min_reports=2),
    "wrong_number": Debounce(clear_after_s=10.0),
}
_ONLY_NEIGHBOURS = Text("only other circuits' chirps came")
# A circuit's own signal never rests for this long.
_MAX_BURST_INTERVAL_S = 10.0
_STEADYING_SHOTS = 5
_PLACE_VALUES = ("state", "model", "distance_m", "distance_error_m", "shunt_ohm")
# A shunt hides the track behind it, and a train's own readings would pollute the ballast's trend.
_HEALTH_VALUES = ("health", "health_driver")
_UNSEEN_VALUES = {
    "short": (),
    "shunt": _HEALTH_VALUES,
    "occupied": (*_HEALTH_VALUES, "ballast_ohm_km", "ballast_error_ohm_km"),
}


class ProbeAnalyser(ShotAnalyser):
    """Adds what one shot cannot tell: whether a shunt is a train, and what ballast is usual."""

    saved = names(
        **ShotAnalyser.saved,
        follower="_follower",
        shunts="_shunts",
        threshold="_threshold",
        read_at_s="_read_at_s",
        shunted_at_s="_shunted_at_s",
        ballast_low="_ballast_low",
        has_history="_has_history",
        unconfirmed="_unconfirmed",
        recent="_recent",
    )
    health_caps: ClassVar[Mapping[str, tuple[float, str]]] = {
        "short": (0.0, "short"),
        "break": (0.0, "break"),
        "ballast_low": (HEALTH_AT_LIMIT, "ballast"),
        "foreign_code": (HEALTH_AT_LIMIT, "neighbour"),
    }

    def __init__(self, settings: ProbeSettings, signal: Signal) -> None:
        finder: Finder
        if settings.circuit_number is None:
            locator = ChirpLocator(signal.rate_hz, settings.max_shot_s)
            finder = ShotFinder(locator, signal, settings.max_interval_s)
        else:
            finder = BurstFinder(signal, min(settings.max_interval_s, _MAX_BURST_INTERVAL_S))
        super().__init__(signal, finder, _RULES)
        self._settings = settings
        self._reader = ChirpReader(settings, signal)
        self._follower = self._reader.follower
        self._shunts = ShuntWatch(settings)
        self._threshold = AdaptiveThreshold(settings)
        self._read_at_s = 0.0
        self._shunted_at_s: float | None = None
        self._ballast_low = False
        self._recent: list[dict[str, Any]] = []
        # Until a channel has a history, as in a file of one shot, nothing can confirm a fault.
        # It is held here, and reported if the signal ends first.
        self._has_history = False
        self._unconfirmed: Finding | None = None

    def _read(self, shot: Shot) -> dict[str, Any]:
        if not shot.samples.size:
            return unknown(_ONLY_NEIGHBOURS)
        return self._reader.read(shot.samples, self._rate_hz)

    def _judge_numbers(self, shot: Shot, values: dict[str, Any], expected: int) -> None:
        values["circuit_number"] = shot.number
        if shot.number not in (None, expected):
            self._episodes.report(findings.wrong_number(shot, expected))
        if loudest := max(shot.neighbours, key=attrgetter("volts"), default=None):
            values.update(foreign_number=loudest.number, foreign_v=round(loudest.volts, 3))
            if loudest.volts > (limit_v := self._settings.max_foreign_v):
                self._episodes.report(findings.foreign_code(shot, loudest, limit_v))

    def _judge(self, shot: Shot, values: dict[str, Any]) -> None:
        if self._settings.circuit_number is not None:
            self._judge_numbers(shot, values, self._settings.circuit_number)
        if values["state"] == "unknown":
            self._episodes.advance(shot.end_s, blind_to=_RULES)
            return
        elapsed_s, self._read_at_s = shot.end_s - self._read_at_s, shot.end_s
        if not self._ballast_low:
            self._threshold.wait(elapsed_s)
        if values["state"] == "short":
            blind_to = self._judge_shunt(shot, values, elapsed_s)
        else:
            blind_to = self._judge_open(shot, values)
        if values["state"] in ("short", "break"):
            values.update(health=0.0, health_driver=values["state"])
        self._episodes.advance(shot.end_s, blind_to)

    def _judge_shunt(self, shot: Shot, values: dict[str, Any], elapsed_s: float) -> list[str]:
        if self._shunted_at_s is None:
            self._shunted_at_s = shot.start_s
        verdict = self._shunts.observe(values, elapsed_s)
        steady = self._steadied(values, restart=verdict != "short")
        values.update(state=verdict, occupied=True)
        since = shot._replace(start_s=self._shunted_at_s)
        if verdict == "short":
            self._episodes.report(findings.short(since, steady, self._shunts.may_be_train))
        elif verdict == "occupied":
            self._episodes.report(findings.occupied(since))
        for name in _UNSEEN_VALUES[verdict]:
            values.pop(name, None)
        if verdict != "shunt":
            self._shunted_at_s = None
            self._has_history |= verdict == "short" or self._shunts.has_moved
        # A technician's recording is of a section that is known to be free. The circuit's own
        # signal is on all the time, whatever stands there.
        is_spot_check = not self._has_history and self._settings.circuit_number is None
        may_be_train = verdict == "occupied"
        self._unconfirmed = findings.short(since, values, may_be_train) if is_spot_check else None
        return [
            "foreign_code",
            "break",
            "ballast_low",
            *(["short"] if self._shunts.hides_short else []),
        ]

    def _judge_open(self, shot: Shot, values: dict[str, Any]) -> list[str]:
        self._shunts.clear()
        self._shunted_at_s = None
        broken = values["state"] == "break"
        # A train may be behind a break.
        values["occupied"] = None if broken else False
        if broken:
            finding: Finding | None = findings.broken(shot, self._steadied(values, restart=False))
        else:
            finding, self._recent = self._judge_ballast(shot, values), []
        if finding is not None:
            self._episodes.report(finding)
        self._unconfirmed = None if self._has_history else finding
        self._has_history = True
        return ["ballast_low"] if broken or "ballast_ohm_km" not in values else []

    def _judge_ballast(self, shot: Shot, values: dict[str, Any]) -> Finding | None:
        if "ballast_ohm_km" not in values:
            return None
        at_most = values["ballast_ohm_km"] + values["ballast_error_ohm_km"]
        fixed, adaptive = self._settings.min_ballast_ohm_km, self._threshold.limit_ohm_km or 0.0
        values["threshold_ohm_km"] = significant(max(fixed, adaptive))
        self._ballast_low = at_most < max(fixed, adaptive)
        if not self._ballast_low:
            self._threshold.learn(values["ballast_ohm_km"])
            return None
        values["health"] = min(values["health"], HEALTH_AT_LIMIT)
        sudden = at_most >= fixed
        return ballast_low(shot, values, adaptive if sudden else fixed, sudden)

    def _steadied(self, values: dict[str, Any], restart: bool) -> dict[str, Any]:
        """Return the median of a fault's last shots, so that one bad shot cannot misplace it."""
        same = [] if restart else [old for old in self._recent if old["state"] == values["state"]]
        latest = {name: values.get(name) for name in _PLACE_VALUES}
        self._recent = [*same[1 - _STEADYING_SHOTS :], latest]
        return sorted(self._recent, key=itemgetter("distance_m"))[(len(self._recent) - 1) // 2]

    def _close_run(self) -> None:
        if self._unconfirmed is not None:
            self._episodes.report(self._unconfirmed)
        super()._close_run()
        self._shunts.look_away()
        self._read_at_s, self._shunted_at_s, self._unconfirmed = 0.0, None, None
