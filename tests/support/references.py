"""The kernels in plain NumPy and SciPy: what tests compare with, and what benchmarks race.

They share only filter designs with `railwatch.dsp`. Each takes the arguments of its compiled twin
and, like it, works in single precision.
"""

import contextlib
import importlib
import math
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from railwatch import dsp
from railwatch.analysis.state import Stateful, names
from railwatch.dsp.design import FilterStage, design_stages, equivalent_taps
from railwatch.dsp.wavelets import filter_pair

# Above this many products for each template, an FFT beats direct correlation.
FFT_BREAK_EVEN = 200_000


def by_upfirdn(buffer, taps, step):
    """Filter with each row of taps; keep every step-th output, from the first full window on."""
    wanted = slice((taps.shape[1] - 1) // step, math.ceil(buffer.shape[1] / step))
    return np.concatenate([signal.upfirdn(row, buffer, down=step)[:, wanted] for row in taps])


def by_oaconvolve(buffer, taps, step):
    outputs = signal.oaconvolve(buffer, taps, axes=1)
    return outputs[:, taps.shape[1] - 1 : buffer.shape[1] : step]


def by_matrix_product(buffer, taps, step):
    windows = np.ascontiguousarray(sliding_window_view(buffer, taps.shape[1], axis=1)[:, ::step])
    return np.concatenate((windows @ taps[:, ::-1].T.copy()).transpose(0, 2, 1))


def by_correlation(buffer, taps, step):
    if step > 1:
        return by_matrix_product(buffer, taps, step)
    if (buffer.shape[1] - taps.shape[1]) * taps.shape[1] > FFT_BREAK_EVEN:
        return by_oaconvolve(buffer, taps, step)
    return np.array([np.convolve(buffer[0], row, "valid") for row in taps])


class Fir(Stateful):
    """Several filters on one signal, or one filter on several."""

    saved = names(buffer="buffer")

    def __init__(self, taps, step, method, signals=1, dtype=np.float32):
        taps = np.atleast_2d(taps)
        # A reach of whole steps puts the wanted outputs on upfirdn's grid.
        self.reach = max(math.ceil((taps.shape[1] - 1) / step), 1) * step
        taps = np.pad(taps, ((0, 0), (0, self.reach + 1 - taps.shape[1])))
        self.taps = taps.astype(np.complex64 if np.iscomplexobj(taps) else np.float32)
        self.step, self.method = step, method
        self.buffer = np.zeros((signals, self.reach), dtype)

    def process(self, samples):
        self.buffer = buffer = np.concatenate((self.buffer, samples), 1, dtype=self.buffer.dtype)
        if buffer.shape[1] <= self.reach:
            return np.empty((len(buffer) * len(self.taps), 0), np.result_type(buffer, self.taps))
        outputs = self.method(buffer, self.taps, self.step)
        self.buffer = buffer[:, outputs.shape[1] * self.step :]
        return outputs

    def reset(self):
        self.buffer = np.zeros((len(self.buffer), self.reach), self.buffer.dtype)


class Mixer(Stateful):
    saved = names(position="position")

    def __init__(self, carriers_hz, rate_hz):
        self.turns = [Fraction(carrier_hz) / Fraction(rate_hz) for carrier_hz in carriers_hz]
        self.table = np.empty((len(self.turns), 0), np.complex64)
        self.position = 0

    def process(self, samples):
        count = samples.shape[1]
        if count > self.table.shape[1]:
            turns = np.outer(np.array(self.turns, float), np.arange(count))
            self.table = np.exp(-2j * np.pi * turns).astype(np.complex64)
        start = [
            [turn.numerator * self.position % turn.denominator / turn.denominator]
            for turn in self.turns
        ]
        self.position += count
        phasors = np.exp(-2j * np.pi * np.array(start)).astype(np.complex64)
        return samples * (phasors * self.table[:, :count])

    def reset(self):
        self.position = 0


class BandPass(Fir):
    """Complex taps on a real signal. Two real filters are twice as quick as SciPy's complex one."""

    def __init__(self, taps, step, method):
        super().__init__(np.concatenate((taps.real, taps.imag)), step, method)

    def process(self, samples):
        parts = super().process(samples)
        return parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]


class Chain(Stateful):
    saved = names(parts="parts")

    def process(self, samples):
        samples = np.asarray(samples)[None]
        for part in self.parts:
            samples = part.process(samples)
        return samples

    def reset(self):
        for part in self.parts:
            part.reset()


class Downconverter(Chain):
    """The compiled kernel's own stages, so that it gains nothing from a better design."""

    def __init__(self, rate_hz, carriers_hz, factor, lowpass, method=by_upfirdn):
        if isinstance(lowpass, dsp.Lowpass):
            self.stages = design_stages(rate_hz, tuple(carriers_hz), factor, lowpass)
        else:
            self.stages = (FilterStage(np.asarray(lowpass, float), factor, False),)
        self.parts, spacing, span, mixed = [], 1, 0, False
        for taps, step, shared in self.stages:
            if mixed:
                self.parts.append(Fir(taps, step, method, len(carriers_hz), np.complex64))
            elif shared or not len(carriers_hz):
                self.parts.append(Fir(taps, step, method))
            else:
                lags_s = (span / 2 + spacing * np.arange(len(taps))) / rate_hz
                moved = 2 * taps * np.exp(2j * np.pi * np.outer(carriers_hz, lags_s))
                self.parts.append(BandPass(moved, step, method))
                self.parts.append(Mixer(carriers_hz, Fraction(rate_hz) / (spacing * step)))
                mixed = True
            span += (len(taps) - 1) * spacing
            spacing *= step
        self.factor, self.output_rate_hz = factor, rate_hz / factor
        self.delay_s, self.warmup = span / 2 / rate_hz, math.ceil(span / factor)

    @property
    def taps(self):
        return equivalent_taps(self.stages)


class Decimator(Downconverter):
    def __init__(self, rate_hz, factor, lowpass, method=by_upfirdn):
        super().__init__(rate_hz, (), factor, lowpass, method)

    def process(self, samples):
        return super().process(samples)[0]


class Correlator(Chain):
    def __init__(self, templates, *, complex_input=False, step=1):
        taps = np.atleast_2d(templates).conj()[:, ::-1]
        self.length = taps.shape[1]
        dtype = np.complex64 if complex_input else np.float32
        self.parts = [Fir(taps, step, by_correlation, dtype=dtype)]


def correlate(samples, templates):
    return np.array([signal.correlate(samples, row, "valid") for row in np.atleast_2d(templates)])


@cache
def swt_wavelet(name):
    low, high = filter_pair(name, np.dtype(np.float64))
    return pywt.Wavelet(name, [low, high, low[::-1], high[::-1]])


def swt_tree(x, wavelet, level):
    """The packet tree from `pywt.swt`, which wants a multiple of 2**level samples."""
    filters, nodes = swt_wavelet(wavelet), [x]
    for depth in range(level):
        pairs = [pywt.swt(node, filters, 1, depth)[0] for node in nodes]
        nodes = [child for n, pair in enumerate(pairs) for child in pair[:: -1 if n % 2 else 1]]
    # swt centres its filters; the MODWPT's are causal.
    kept = len(x) - filters.dec_len // 2 * (2**level - 1) % len(x)
    packets = np.empty((len(nodes), len(x)), nodes[0].dtype)
    for row, node in zip(packets, nodes, strict=True):
        row[len(x) - kept :], row[: len(x) - kept] = node[:kept], node[kept:]
    return packets


def modwpt(x, wavelet, level):
    x = np.asarray(x)
    if len(x) % 2**level == 0:
        return swt_tree(x, wavelet, level)
    packets = WaveletPackets(wavelet, level)
    packets.history = x.take(np.arange(-packets.warmup, 0) % len(x))
    return packets.process(x)


class WaveletPackets(Stateful):
    saved = names(history="history")

    def __init__(self, wavelet, level):
        self.wavelet, self.level = wavelet, level
        self.warmup = (swt_wavelet(wavelet).dec_len - 1) * (2**level - 1)
        self.reset()

    @property
    def delays(self):
        energy = modwpt(np.eye(1, self.warmup + 1)[0], self.wavelet, self.level) ** 2
        return energy @ np.arange(self.warmup + 1) / energy.sum(axis=1)

    def process(self, samples):
        end = self.warmup + len(samples)
        padding = np.zeros(-end % 2**self.level)
        padded = np.concatenate((self.history, samples, padding), dtype=self.history.dtype)
        self.history = padded[end - self.warmup : end]
        return swt_tree(padded, self.wavelet, self.level)[:, self.warmup : end]

    def reset(self):
        self.history = np.zeros(self.warmup, np.float32)


REFERENCES = {
    dsp.Downconverter: Downconverter,
    dsp.Decimator: Decimator,
    dsp.Correlator: Correlator,
    dsp.correlate: correlate,
    dsp.modwpt: modwpt,
    dsp.WaveletPackets: WaveletPackets,
}


@contextlib.contextmanager
def on_references(overrides=None):
    """Make every imported analyser run on references, its own (references_*.py) among them."""
    twins = dict(REFERENCES)
    for path in sorted(Path(__file__).parent.glob("references_*.py")):
        twins |= importlib.import_module(f"tests.support.{path.stem}").REFERENCES
    by_identity = {id(kernel): twin for kernel, twin in (twins | (overrides or {})).items()}
    swapped = [
        (module, name, value)
        for module_name, module in list(sys.modules.items())
        if module_name.startswith("railwatch.") and not module_name.startswith("railwatch.dsp")
        for name, value in vars(module).items()
        if id(value) in by_identity
    ]
    try:
        for module, name, kernel in swapped:
            setattr(module, name, by_identity[id(kernel)])
        yield
    finally:
        for module, name, kernel in swapped:
            setattr(module, name, kernel)
