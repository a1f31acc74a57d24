import numpy as np
import numpy.typing as npt

_Reals = npt.NDArray[np.float64]

class Perceptron:
    def __init__(
        self,
        hidden_weights: _Reals,
        hidden_bias: _Reals,
        output_weights: _Reals,
        output_bias: _Reals,
    ) -> None: ...
    def predict(self, inputs: _Reals) -> list[float]: ...

class FuzzyRules:
    def __init__(
        self, centres: _Reals, widths: _Reals, slopes: _Reals, consequents: _Reals
    ) -> None: ...
    def predict(self, rows: list[list[float]]) -> list[float]: ...
