from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

def count_pulses(
    baseband: npt.NDArray[np.complex64],
    first: int,
    until_s: float,
    memory: npt.NDArray[np.float64],
    changes_s: list[float],
    receiver: tuple[float, ...],
) -> list[tuple[float, float, int]]: ...
def subtract_pulses(
    samples: npt.NDArray[np.float32],
    edges: Sequence[float],
    zero: float,
    rate: float,
    amplitudes: Sequence[float],
    phases: Sequence[float],
    carrier: float,
    turn: float,
) -> None: ...
def packet_power(
    packets: npt.NDArray[np.float32], frame: int, lags: npt.NDArray[np.int64], smoothed: int
) -> npt.NDArray[np.float64]: ...
def peak_power(samples: npt.NDArray[np.float32], width: int) -> float: ...
def floors_and_excess(
    power: npt.NDArray[np.float64], factor: float
) -> tuple[list[float], npt.NDArray[np.float64]]: ...
def quiet_peak(
    values: npt.NDArray[np.complex64], rate_hz: float, edges_s: Sequence[float], margin_s: float
) -> tuple[int, float]: ...
