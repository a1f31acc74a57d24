import numpy as np
import numpy.typing as npt

# All arrays of one call are float32, or all are float64.
_Reals = npt.NDArray[np.floating]

def decompose(filters: _Reals, history: _Reals, samples: _Reals, output: _Reals) -> None: ...
def merge(filters: _Reals, children: _Reals, dilation: int, parents: _Reals) -> None: ...
