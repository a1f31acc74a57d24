import numpy as np
import numpy.typing as npt

def novel_bins(
    spectra: npt.NDArray[np.complex64], quantile: float, loud: float, silence: float
) -> npt.NDArray[np.intp]: ...
def step_changes(samples: npt.NDArray[np.float32], window: int) -> npt.NDArray[np.float64]: ...
