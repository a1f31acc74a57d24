import numpy as np
import numpy.typing as npt

_Reals = npt.NDArray[np.float64]

def survey(
    sizes: npt.NDArray[np.float32], bin_hz: float, carriers_hz: _Reals, keyings_hz: _Reals
) -> _Reals: ...
def separate(
    values: npt.NDArray[np.complex64],
    sizes: npt.NDArray[np.float32],
    bin_hz: float,
    carriers: _Reals,
    own_row: int,
    keying_hz: float,
) -> tuple[_Reals, int, tuple[float, ...]]: ...
