from typing import Any

import numpy as np
import numpy.typing as npt

def keyed_levels(carriers: npt.NDArray[np.float64]) -> dict[int, float]: ...
def lopsidedness(
    sizes: npt.NDArray[np.float32], carrier_bin: float, keying_bins: float
) -> float: ...
def describe(
    filters: npt.NDArray[np.floating],
    pulses: tuple[Any, ...],
    foreign: tuple[float, ...],
    crests: tuple[float, float, float],
    floor_ratio: float,
) -> tuple[npt.NDArray[np.float64], tuple[float, float, float], float]: ...
def smooth_survey(
    carriers: npt.NDArray[np.float64],
    share: float,
    lines: npt.NDArray[np.float64],
    sidebands: npt.NDArray[np.float64],
) -> None: ...
def keyed_strengths(
    lines: npt.NDArray[np.float64],
    sidebands: npt.NDArray[np.float64],
    rows: list[int],
    columns: list[int],
    weight: float,
) -> list[tuple[float, float, int, int]]: ...
