import numpy as np
import numpy.typing as npt

def extremes(
    samples: npt.NDArray[np.float32], step: int
) -> tuple[npt.NDArray[np.float32], npt.NDArray[np.float32]]: ...
def most_at_an_extreme(samples: npt.NDArray[np.float32], step: int) -> int: ...
