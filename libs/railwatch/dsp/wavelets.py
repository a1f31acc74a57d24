"""The maximal overlap discrete wavelet packet transform, as Percival and Walden (2000) define it.

Nodes are in frequency order: node n of level j covers n to n + 1 times rate / 2**(j + 1).
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s
from railwatch.dsp.streaming import as_batch, as_contiguous, restore_history
from railwatch.errors import InputError
from railwatch_kernels.packets import decompose, merge

Reals = npt.NDArray[np.floating]

MAX_LEVEL = 14
MAX_RESULT_BYTES = 64 << 30

# The Fejér-Korovkin scaling filter with 18 taps, which PyWavelets lacks.
_FK18 = (
    0.2214515194360345,
    0.6335563639152345,
    0.6509831067841177,
    0.1423451789259654,
    -0.2461979800493986,
    -0.1136225515492217,
    0.127848450757352,
    0.0707029232219453,
    -0.07524062280870671,
    -0.039723867895492,
    0.04593660448589165,
    0.01869540067916261,
    -0.02663249564356005,
    -0.006157329255229687,
    0.01363931324915134,
    -0.0003263608423390426,
    -0.004679884925355524,
    0.001635793887541839,
)
_FLOAT32 = np.dtype(np.float32)
_FLOAT64 = np.dtype(np.float64)


def modwpt(x: npt.ArrayLike, wavelet: str, level: int) -> Reals:
    """Return the 2**level nodes of `x` as rows of its length, taking `x` to be periodic.

    `wavelet` is "fk18" or the name of an orthogonal PyWavelets filter. Single precision stays
    single; anything else is computed in double precision.
    """
    samples = _as_reals(x, dimensions=1)
    filters = filter_pair(wavelet, samples.dtype)
    reach = _reach(filters, level)
    periods = math.ceil(reach / len(samples))
    history = (samples if periods == 1 else np.tile(samples, periods))[-reach:]
    if (size := samples.nbytes << int(level)) > MAX_RESULT_BYTES:
        raise InputError(
            f"level {level} of {len(samples)} samples would take {size / 2**30:.0f} GiB: "
            "choose a lower level, or go through the signal with WaveletPackets"
        )
    packets = np.empty((1 << int(level), len(samples)), samples.dtype)
    decompose(filters, history, samples, packets)
    return packets


def imodwpt(packets: npt.ArrayLike, wavelet: str, nodes: Iterable[int] | None = None) -> Reals:
    """Invert `modwpt`. With `nodes`, return only their share of the signal, with no delay."""
    children = whole = _as_reals(packets, dimensions=2)
    count = len(children)
    if not 2 <= count <= 1 << MAX_LEVEL or count & (count - 1):
        raise InputError(f"expected 2, 4, 8 ... {1 << MAX_LEVEL} rows of nodes, but got {count}")
    filters = filter_pair(wavelet, children.dtype)
    if nodes is not None:
        chosen = list(nodes)
        if not set(chosen) <= set(range(count)):
            raise InputError(f"expected nodes from 0 to {count - 1}, but got {chosen}")
        children, rows = np.zeros_like(children), np.array(chosen, np.intp)
        children[rows] = whole[rows]
    while len(children) > 1:
        parents = np.empty((len(children) // 2, children.shape[1]), children.dtype)
        merge(filters, children, len(parents), parents)
        children = parents
    return children.ravel()


def reconstruction_taps(wavelet: str, level: int, nodes: Iterable[int]) -> Float64s:
    """Return the symmetric filter that keeps these nodes' share of a signal, for a stream."""
    reach = _reach(filter_pair(wavelet, _FLOAT64), level)
    impulse = np.zeros(2 * reach + 1)
    impulse[reach] = 1
    return imodwpt(modwpt(impulse, wavelet, level), wavelet, nodes).astype(np.float64)


class WaveletPackets:
    """The transform of a stream, in single precision. After `warmup` samples it equals `modwpt`."""

    def __init__(self, wavelet: str, level: int) -> None:
        self._filters = filter_pair(wavelet, _FLOAT32)
        self.warmup: int = _reach(self._filters, level)
        self._wavelet, self._level = wavelet, int(level)
        self._history = np.zeros(self.warmup, np.float32)

    @cached_property
    def delays(self) -> Float64s:
        """By how many samples each node lags the signal: its filter's centre of energy."""
        energy = modwpt(np.eye(1, self.warmup + 1)[0], self._wavelet, self._level) ** 2
        delays: Float64s = energy @ np.arange(self.warmup + 1) / energy.sum(axis=1)
        return delays

    def process(self, samples: npt.ArrayLike) -> npt.NDArray[np.float32]:
        """Return a row for each node, as long as the samples."""
        batch = as_batch(samples, _FLOAT32)
        packets = np.empty((1 << self._level, len(batch)), np.float32)
        decompose(self._filters, self._history, batch, packets)
        self._history = np.concatenate((self._history[len(batch) :], batch[-self.warmup :]))
        return packets

    def state(self) -> dict[str, Any]:
        """Return a snapshot that later batches leave untouched."""
        return {"history": self._history.copy()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from the snapshot of a transform with the same wavelet and level."""
        restore_history(self._history, state)

    def reset(self) -> None:
        """Start again, with silence before the next sample."""
        self._history[:] = 0


def filter_pair(wavelet: str, dtype: np.dtype[np.floating]) -> Reals:
    """Return the scaling and the wavelet filter as two rows, scaled to preserve energy."""
    if not isinstance(wavelet, str):
        raise InputError(f"expected the name of a wavelet, such as fk18, but got {wavelet!r}")
    return _named_filter_pair(wavelet.lower(), dtype)


@cache
def _named_filter_pair(name: str, dtype: np.dtype[np.floating]) -> Reals:
    scaling = np.array(_FK18 if name == "fk18" else _pywavelets_scaling_filter(name))
    mirrored = scaling[::-1] * (-1) ** np.arange(len(scaling))
    pair: Reals = (np.array([scaling, mirrored]) / math.sqrt(2)).astype(dtype)
    pair.flags.writeable = False
    return pair


def _pywavelets_scaling_filter(name: str) -> list[float]:
    import pywt

    expected = "expected fk18 or an orthogonal PyWavelets filter, such as haar, db4, sym8 or coif3"
    if name not in pywt.wavelist(kind="discrete"):
        raise InputError(f"there is no discrete wavelet {name!r}: {expected}")
    wavelet = pywt.Wavelet(name)
    if not wavelet.orthogonal:
        raise InputError(f"the wavelet {name!r} is not orthogonal: {expected}")
    return list(wavelet.rec_lo)


def _reach(filters: Reals, level: int) -> int:
    """Return how many earlier samples a node of this level depends on."""
    if not isinstance(level, numbers.Integral) or not 1 <= level <= MAX_LEVEL:
        raise InputError(f"expected a whole level from 1 to {MAX_LEVEL}, but got {level!r}")
    return int(filters.shape[1] - 1) * ((1 << int(level)) - 1)


def _as_reals(values: npt.ArrayLike, dimensions: int) -> Reals:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"expected real numbers, but got {array.dtype}")
    if array.ndim != dimensions or array.size == 0:
        raise InputError(
            f"expected a {dimensions}-dimensional array that is not empty, "
            f"but got the shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError("expected finite numbers, but got NaN or infinity")
    is_single = array.dtype.kind == "f" and array.itemsize <= _FLOAT32.itemsize
    return as_contiguous(array, _FLOAT32 if is_single else _FLOAT64)
