"""What happens on one simulated section: its trains and its planted faults."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s


@dataclass(frozen=True)
class PlantedFault:
    """A fault, named by the type of finding that it should cause."""

    type: str
    start_s: float
    end_s: float = math.inf


@dataclass(frozen=True)
class Scene:
    """A function of time alone, so that a simulation can start anywhere and run for ever."""

    seed: int = 0
    first_train_s: float = math.inf
    headway_s: float = 120.0
    passage_s: float = 20.0
    faults: tuple[PlantedFault, ...] = ()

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
