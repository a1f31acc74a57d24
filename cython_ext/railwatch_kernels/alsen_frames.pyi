import numpy as np
import numpy.typing as npt

def find_frames(
    baseband: npt.NDArray[np.complex64],
    first: int,
    count: int,
    symbol_length: float,
    words: npt.NDArray[np.int8],
    most_error: float,
) -> list[tuple[float, int, int, float, float, float]]: ...
