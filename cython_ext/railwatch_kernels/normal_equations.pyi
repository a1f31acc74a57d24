import numpy as np
import numpy.typing as npt

def solve_free(
    curvature: npt.NDArray[np.float64],
    downhill: npt.NDArray[np.float64],
    held: npt.NDArray[np.bool_],
) -> npt.NDArray[np.float64]: ...
