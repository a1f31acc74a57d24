from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

_Row = npt.NDArray[np.complex64]
_Background = tuple[float, float, float, float]

class CycleFitter:
    def __init__(
        self,
        *,
        rate_hz: float,
        delay_s: float,
        flank_s: float,
        warm_up_s: float,
        ramp_s: float,
        edge_span_s: float,
        bandwidth_hz: float,
        patterns: Sequence[Sequence[float]],
        penalties: Sequence[float],
        shortest_s: float,
        lead_s: float,
        tail_s: float,
    ) -> None: ...
    def settle(
        self,
        row: _Row,
        first: int,
        edges: Sequence[float],
        background: _Background,
        turn_rad_s: float,
        like: float,
    ) -> tuple[Any, ...] | None: ...
    def hold(
        self,
        row: _Row,
        first: int,
        edges: Sequence[float],
        background: _Background,
        turn_rad_s: float,
        like: float,
        kind: int,
        low: float,
        high: float,
    ) -> tuple[Any, ...] | None: ...

def roughness(values: _Row, lag: int) -> float: ...
def time_pulses(
    edges: Sequence[float], levels: Sequence[float], nominal: Sequence[float]
) -> tuple[list[float], float, float]: ...
