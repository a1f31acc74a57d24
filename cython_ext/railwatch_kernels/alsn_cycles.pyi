from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

def fit_pulses(
    values: npt.NDArray[np.complex64],
    first: int,
    edges: Sequence[float],
    ramp: float,
    segments: int,
    stiffness: float,
    turn: float,
    max_turn: float,
) -> tuple[npt.NDArray[np.complex64], list[complex], float, float, float, float]: ...
def roughness(values: npt.NDArray[np.complex64], lag: int) -> float: ...
def weigh_evidence(
    cleaned: npt.NDArray[np.complex64],
    first: int,
    low: float,
    high: float,
    threshold: float,
    ceiling: float,
    reach: int,
) -> npt.NDArray[np.float32]: ...
def align_patterns(
    evidence: npt.NDArray[np.float32],
    gain: float,
    patterns: Sequence[Sequence[int]],
    start: int,
    penalties: npt.NDArray[np.float32],
    shortest: int,
    lead: int,
    tail: int,
) -> tuple[list[float], list[list[int]]]: ...
def tally_evidence(
    evidence: npt.NDArray[np.float32], edges: Sequence[float], worth: float
) -> tuple[list[float], list[float]]: ...
def measure_edges(
    cleaned: npt.NDArray[np.complex64],
    edges: Sequence[float],
    amplitudes: Sequence[complex],
    turn: float,
    reach: int,
    span: float,
) -> tuple[list[float], list[float]]: ...
