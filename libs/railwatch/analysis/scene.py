"""What happens on one simulated section: its trains, its weather and its planted faults."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s

DRY_BALLAST_OHM_KM = 20.0


@dataclass(frozen=True)
class PlantedFault:
    """A fault, named by the type of finding that it should cause."""

    type: str
    start_s: float
    end_s: float = math.inf


@dataclass(frozen=True)
class PlantedCause(PlantedFault):
    """A failure of the line that touches this section, named by the alert that it should cause."""

    # What is left of a supply or a level, or what passes a joint.
    share: float = 0.0


def _dry(time_s: Float64s) -> Float64s:
    return np.full(time_s.shape, DRY_BALLAST_OHM_KM)


@dataclass(frozen=True)
class Scene:
    """A function of time alone, so that a simulation can start anywhere and run for ever."""

    seed: int = 0
    first_train_s: float = math.inf
    headway_s: float = 120.0
    passage_s: float = 20.0
    faults: tuple[PlantedFault, ...] = ()
    causes: tuple[PlantedCause, ...] = ()
    length_m: float = 500.0
    train_m: float = 200.0
    jointless: bool = False
    ballast_ohm_km: Callable[[Float64s], Float64s] = _dry
    # The settings and scenes of the same kind's channels on the adjacent sections.
    neighbours: tuple[tuple[Any, "Scene"], ...] = ()

    @property
    def speed_m_s(self) -> float:
        """The trains' speed."""
        return (self.length_m + self.train_m) / self.passage_s

    def head_m(self, time_s: Float64s) -> Float64s:
        """Return how far the nearest train's head is past the section's start."""
        if math.isinf(self.first_train_s):
            return np.full(time_s.shape, -math.inf)
        elapsed_s = time_s - self.first_train_s
        trains = np.maximum(np.round((elapsed_s - self.passage_s / 2) / self.headway_s), 0)
        return np.asarray((elapsed_s - trains * self.headway_s) * self.speed_m_s)

    def planted(self, cause_type: str, time_s: Float64s) -> Iterator[tuple[PlantedCause, Float64s]]:
        """Yield each cause of a type with how long it has lasted: negative where it is absent."""
        for cause in self.causes:
            if cause.type == cause_type:
                yield cause, np.where(time_s < cause.end_s, time_s - cause.start_s, -1.0)

    def supply(self, time_s: Float64s) -> Float64s:
        """Return the supply of the section's feed, as a share of its usual voltage."""
        share = np.ones(time_s.shape)
        for cause, since_s in self.planted("supply", time_s):
            share[since_s >= 0] *= cause.share
        return share

    def train_progress(self, time_s: Float64s) -> Float64s:
        """Return 0 to 1 while a train crosses the section, and NaN while it is clear."""
        if math.isinf(self.first_train_s):
            return np.full(time_s.shape, np.nan)
        elapsed_s = time_s - self.first_train_s
        progress = elapsed_s % self.headway_s / self.passage_s
        return np.where((elapsed_s >= 0) & (progress < 1), progress, np.nan)

    def has_fault(self, fault_type: str, time_s: Float64s) -> npt.NDArray[np.bool_]:
        """Return where a fault of this type is present."""
        present = np.zeros(time_s.shape, dtype=np.bool_)
        for fault in self.faults:
            if fault.type == fault_type:
                present |= (time_s >= fault.start_s) & (time_s < fault.end_s)
        return present
