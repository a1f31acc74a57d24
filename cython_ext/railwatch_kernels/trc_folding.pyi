import numpy as np
import numpy.typing as npt

def fold(
    baseband: npt.NDArray[np.complex64],
    first_s: float,
    step_s: float,
    mixer_hz: float,
    mixer_turns: float,
    lines: npt.NDArray[np.float64],
    gains: npt.NDArray[np.float64],
    carrier_hz: float,
    keying_hz: float,
) -> tuple[npt.NDArray[np.complex128], float, float]: ...
