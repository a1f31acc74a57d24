from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
import numpy.typing as npt

@final
class Stage:
    def __init__(self, weights: npt.ArrayLike, step: int) -> None: ...

@final
class Oscillators:
    def __init__(self, increments: Sequence[int]) -> None: ...

@final
class Cascade:
    def __init__(
        self,
        stages: Sequence[Stage],
        pairs: npt.ArrayLike | None = None,
        oscillators: Oscillators | None = None,
    ) -> None: ...
    @property
    def history(self) -> npt.NDArray[np.float32]: ...
    @property
    def position(self) -> int: ...
    @property
    def input_type(self) -> np.dtype[np.float32 | np.complex64]: ...
    def reset(self) -> None: ...
    def seek(self, position: int) -> None: ...
    def process(
        self,
        samples: npt.ArrayLike,
        convert: Callable[[npt.ArrayLike, np.dtype[Any]], npt.NDArray[Any]] | None = None,
    ) -> npt.NDArray[Any]: ...
