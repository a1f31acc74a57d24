import numpy as np
import numpy.typing as npt

_Reals = npt.NDArray[np.float32]

def join_quarters(parts: _Reals, twiddles: _Reals) -> tuple[npt.NDArray[np.complex64], _Reals]: ...
