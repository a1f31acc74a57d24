import numpy as np
import numpy.typing as npt

def measure_pulses(
    cells: npt.NDArray[np.complex128],
) -> tuple[
    list[float],
    npt.NDArray[np.float32],
    tuple[float, float, float, float, float],
    tuple[complex, float],
    list[float],
]: ...
def crests(samples: npt.NDArray[np.float32], block: int) -> tuple[float, float, float]: ...
