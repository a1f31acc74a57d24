from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

def fit_pulses(
    values: npt.NDArray[np.complex64],
    first: int,
    edges: Sequence[float],
    origin: float,
    rate: float,
    ramp: float,
    segments: int,
    stiffness: float,
    turn: float,
    max_turn: float,
) -> tuple[npt.NDArray[np.complex64], list[complex], float, float, float, float, float]: ...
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
    start: int,
    patterns: npt.NDArray[np.int64],
    penalties: npt.NDArray[np.float32],
    shortest: int,
    lead: int,
    tail: int,
    origin: float,
    rate: float,
) -> tuple[list[float], int, list[float]]: ...
def tally_evidence(
    evidence: npt.NDArray[np.float32], edges: Sequence[float], origin: float, rate: float
) -> tuple[list[float], list[float], float, float]: ...
def measure_edges(
    cleaned: npt.NDArray[np.complex64],
    edges: Sequence[float],
    origin: float,
    rate: float,
    amplitudes: Sequence[complex],
    turn: float,
    reach: int,
    span: float,
) -> tuple[list[float], list[float]]: ...
def time_pulses(
    edges: Sequence[float], levels: Sequence[float], nominal: Sequence[float]
) -> tuple[list[float], float, float]: ...
