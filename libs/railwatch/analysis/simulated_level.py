"""The level at a simulated section's receiver, for any kind that has one."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Level
from railwatch.analysis.scene import DRY_BALLAST_OHM_KM, Scene
from railwatch.arrays import Float64s, Mask
from railwatch.circuit import TEST_SHUNT_OHM
from railwatch.circuit.passage import JOINTLESS_REACH_M, Section, axles_behind_head_m
from railwatch.errors import InputError

# The types of fault that a kind gets by following a `SimulatedLevel`.
LEVEL_FAULTS = ("level_low", "level_high", "residual_high")

# The circuit is solved once in this long, and the level is interpolated between.
_STEP_S = 0.01
# A level that sank faster would be taken for a poor shunt.
_SINKING_S = 14.0
# With no trains, a planted poor shunt brings its own.
_OWN_TRAIN_AFTER_S, _OWN_PASSAGE_S, _OWN_HEADWAY_S = 3.0, 10.0, 16.0
# The film on the rail heads keeps this share of the allowed residual under any train.
_FILM = 0.2
# On rusty rails a whole train shunts no better than this.
_RUSTY_TRAIN_OHM = 1.3
_DIP_S, _DIP_EVERY_S = 6.0, 40.0
# What a sound joint passes of a neighbour's level, and how long a failing one takes.
_USUAL_LEAK, _LEAK_GROWTH_S = 0.1, 20.0
# Below this, a circuit has insulated joints on any line.
_LOWEST_JOINTLESS_HZ = 300.0
_BALLASTS_OHM_KM = np.geomspace(0.01, 1000, 61)


class SimulatedLevel:
    """Follows the trains, the weather, the line's causes and the `LEVEL_FAULTS` of a scene.

    The feed is set so that dry ballast gives `clear`, about twice the minimum unless it is given.

    >>> level = SimulatedLevel(Scene(first_train_s=5), Level("V", 15, 7), carrier_hz=25, clear=30)
    >>> level.at(np.array([0.0, 15.0, 30.0])).round(1).tolist()
    [30.0, 1.4, 30.0]
    """

    def __init__(
        self, scene: Scene, limits: Level, carrier_hz: float, clear: float | None = None
    ) -> None:
        if limits.maximum is None and any(fault.type == "level_high" for fault in scene.faults):
            raise InputError("a planted level_high needs the channel's setting max_level_v")
        self._scene, self._limits = scene, limits
        usual = limits.minimum * np.random.default_rng([scene.seed, 1]).uniform(1.9, 2.4)
        most = limits.minimum + 0.6 * ((limits.maximum or math.inf) - limits.minimum)
        self.clear: float = min(clear or usual, most)
        jointless = scene.jointless and carrier_hz >= _LOWEST_JOINTLESS_HZ
        self._section = Section(max(carrier_hz, 1.0), scene.length_m, jointless)

    def at(self, time_s: Float64s) -> Float64s:
        """Return the RMS level at these times. A time's level does not depend on the others."""
        if not time_s.size:
            return np.zeros(time_s.shape)
        first, last = math.floor(time_s.min() / _STEP_S), math.ceil(time_s.max() / _STEP_S)
        if last - first > time_s.size:
            steps = np.union1d(np.floor(time_s / _STEP_S), np.ceil(time_s / _STEP_S))
        else:
            steps = np.arange(first, last + 1.0)
        return np.asarray(np.interp(time_s / _STEP_S, steps, self._level(steps * _STEP_S)))

    def leak(
        self, time_s: Float64s, is_failing_joint: bool, usual: float = _USUAL_LEAK
    ) -> Float64s:
        """Return the share of an adjacent circuit's level that reaches this receiver."""
        share = np.full(time_s.shape, usual)
        for cause, since_s in self._scene.planted("foreign_carrier", time_s):
            grown = np.clip(since_s / _LEAK_GROWTH_S, 0, 1) * is_failing_joint
            share += grown * (cause.share - usual)
        return np.asarray(share * self._unshunted(self._scene, time_s))

    def _level(self, time_s: Float64s) -> Float64s:
        scene, limits = self._scene, self._limits
        between = (limits.minimum + limits.max_residual) / 2
        ballast = np.log(scene.ballast_ohm_km(time_s))
        clear_gains, broken_shares = _by_ballast(self._section)
        clear = self.clear * np.interp(ballast, np.log(_BALLASTS_OHM_KM), clear_gains)
        residual = np.full(time_s.shape, _FILM * limits.max_residual)
        for fault in scene.faults:
            since_s = np.where(time_s < fault.end_s, time_s - fault.start_s, -1.0)
            if fault.type == "level_low":
                sunk = np.clip(since_s / _SINKING_S, 0, 1) if fault.start_s else since_s >= 0
                clear = clear * (between / self.clear) ** sunk
            elif fault.type == "level_high":
                clear[since_s >= 0] = 1.25 * (limits.maximum or 0.0)
            elif fault.type == "residual_high":
                residual[since_s >= 0] = between
        clear *= self._feed(time_s)
        if (broken := self._broken(time_s)).any():
            clear[broken] *= np.interp(ballast[broken], np.log(_BALLASTS_OHM_KM), broken_shares)
        residual = np.minimum(residual, clear)
        return np.asarray(residual + (clear - residual) * self._trains(time_s))

    def _feed(self, time_s: Float64s) -> Float64s:
        scene, share = self._scene, self._scene.supply(time_s)
        for name in ("false_occupancy", "level_step"):
            for cause, since_s in scene.planted(name, time_s):
                share[since_s >= 0] *= cause.share
        for cause, since_s in scene.planted("level_unstable", time_s):
            share[(since_s >= 0) & (since_s % _DIP_EVERY_S < _DIP_S)] *= cause.share
        return share

    def _broken(self, time_s: Float64s) -> Mask:
        """A rail breaks under the middle of the first train that comes."""
        scene, broken = self._scene, np.zeros(time_s.shape, np.bool_)
        for cause, since_s in scene.planted("stuck_occupied", time_s):
            middle_s = scene.first_train_s + scene.passage_s / 2 - cause.start_s
            if math.isfinite(middle_s):
                broken |= since_s >= max(middle_s, middle_s % scene.headway_s)
        return broken

    def _trains(self, time_s: Float64s) -> Float64s:
        scene = self._scene
        share = self._unshunted(scene, time_s)
        for fault in scene.faults if math.isinf(scene.first_train_s) else ():
            if fault.type == "residual_high":
                own = replace(
                    scene,
                    first_train_s=fault.start_s + _OWN_TRAIN_AFTER_S,
                    headway_s=_OWN_HEADWAY_S,
                    passage_s=_OWN_PASSAGE_S,
                )
                share = np.where(time_s < fault.end_s, share * self._unshunted(own, time_s), share)
        return share

    def _unshunted(self, scene: Scene, time_s: Float64s) -> Float64s:
        """Return the share of the clear level that the axles leave."""
        head_m = scene.head_m(time_s)
        beyond_m = head_m - scene.length_m - scene.train_m
        if not ((head_m > -JOINTLESS_REACH_M) & (beyond_m < JOINTLESS_REACH_M)).any():
            return np.ones(time_s.shape)
        share = np.interp(head_m, *_by_place(self._section, scene.train_m, False), 1, 1)
        for _, since_s in scene.planted("lost_shunt", time_s):
            rusty = np.interp(head_m, *_by_place(self._section, scene.train_m, True), 1, 1)
            share = np.where(since_s >= 0, rusty, share)
        return np.asarray(share)


@lru_cache(maxsize=4096)
def _by_ballast(section: Section) -> tuple[Float64s, Float64s]:
    dry = section.clear_gain(np.array([DRY_BALLAST_OHM_KM]))
    return section.clear_gain(_BALLASTS_OHM_KM) / dry, section.broken_share(_BALLASTS_OHM_KM)


@lru_cache(maxsize=4096)
def _by_place(section: Section, train_m: float, is_rusty: bool) -> tuple[Float64s, Float64s]:
    """Return places of the train's head, closest as it enters and leaves, and what is left."""
    behind_m = axles_behind_head_m(train_m)[::-1, None]
    whole_m, edge_m = (
        section.length_m + train_m,
        np.r_[-np.geomspace(JOINTLESS_REACH_M, 1, 60), 0:50],
    )
    heads_m = np.unique(np.r_[edge_m, np.linspace(0, whole_m, 50), whole_m - edge_m])
    axle_ohm = _RUSTY_TRAIN_OHM * len(behind_m) if is_rusty else TEST_SHUNT_OHM
    dry = np.array([DRY_BALLAST_OHM_KM])
    return heads_m, section.gain(dry, heads_m - behind_m, axle_ohm) / section.clear_gain(dry)
