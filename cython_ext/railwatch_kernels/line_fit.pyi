from typing import Literal

import numpy as np
import numpy.typing as npt

_Reals = npt.NDArray[np.float64]
_Complexes = npt.NDArray[np.complex128]
_Fault = Literal["none", "shunt", "last_shunt", "leak", "open", "resistive_gap", "earthed_gap"]

FAULTS: tuple[_Fault, ...]

class FaultedLine:
    def __init__(
        self,
        fault: _Fault,
        length_km: float,
        series_ohm_km: _Complexes,
        capacitances: _Reals,
        leakage_s_km: _Complexes,
        earth_ohm_km: _Complexes,
    ) -> None: ...
    def impedance(self, point: _Reals) -> _Complexes: ...
    def nudged(self, point: _Reals, spread: _Reals, step: float) -> _Complexes: ...
    def on_grid(
        self, log_ballasts: _Reals, positions: _Reals, faults: _Reals, log_loads: _Reals
    ) -> _Complexes: ...
    def waves(self, point: _Reals) -> _Complexes: ...

def log_misfits(
    impedances: _Complexes,
    gains: _Reals,
    measured: _Complexes,
    frequency_hz: _Reals,
    delay_s: float,
    errors: _Reals,
) -> _Reals: ...
def step_terms(poles_rad_s: _Reals, time_s: _Reals) -> _Reals: ...
