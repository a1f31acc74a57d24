import numpy as np
import numpy.typing as npt

def fit_bands(
    spectra: npt.NDArray[np.complex64],
    bin_hz: float,
    passband_hz: float,
    reach_hz: float,
    least: float,
    systems: npt.NDArray[np.float64],
    allowed: npt.NDArray[np.uint8],
) -> list[tuple[int, int, float, float, float, float, float]]: ...
