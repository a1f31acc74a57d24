import numpy as np
import numpy.typing as npt

def switch_relay(
    baseband: npt.NDArray[np.complex64],
    memory: npt.NDArray[np.float64],
    decay: float,
    sensitivity: float,
    gain_share: float,
    release_share: float,
    widening: float,
) -> list[int]: ...
def subtract_pulse(
    samples: npt.NDArray[np.float32],
    rise: float,
    fall: float,
    amplitude: float,
    phase: float,
    turn: float,
) -> None: ...
def peak_power(samples: npt.NDArray[np.float32], width: int) -> float: ...
