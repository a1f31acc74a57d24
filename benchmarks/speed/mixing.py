"""Mixing and decimation against the fastest way to do it with SciPy, and with BLAS."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from benchmarks.speed.timing import duration, print_table, race, ratio
from railwatch import dsp
from railwatch_kernels import simd
from tests.support import references
from tests.support.kernels import white


class Job(NamedTuple):
    """The arguments of a downconverter."""

    rate_hz: int
    carriers_hz: tuple[float, ...]
    factor: int
    lowpass: dsp.Lowpass


JOBS = {
    "One ALSN carrier, 8 kHz to 200 Hz": Job(8000, (50,), 40, dsp.Lowpass(15, 40)),
    "Three ALSN carriers, 8 kHz to 200 Hz": Job(8000, (25, 50, 75), 40, dsp.Lowpass(10, 25)),
    "One TRC3 carrier, 8 kHz to 400 Hz": Job(8000, (480,), 20, dsp.Lowpass(40, 100)),
    "Three TRC4 carriers, 48 kHz to 500 Hz": Job(
        48000, (4545, 5000, 5555), 96, dsp.Lowpass(100, 250)
    ),
}
_SCIPY_METHODS = {"upfirdn": references.by_upfirdn, "oaconvolve": references.by_oaconvolve}


def report() -> None:
    """Print the tables."""
    heads = ["A batch of 1 s", "Kernel", "Fastest of SciPy", "Gain", "Matrix product", "Gain"]
    print_table("Mix and decimate", heads, (_row(name, job) for name, job in JOBS.items()))
    heads = ["Instructions", "MODWPT of 8,000 samples", "Mixing three ALSN carriers"]
    print_table("Instruction sets", heads, map(_instruction_set_row, simd.available()))


def _row(name: str, job: Job) -> list[str]:
    samples = white(job.rate_hz)
    kernel = dsp.Downconverter(*job)
    expected = kernel.process(samples)
    rivals = {"sosfilt": _elliptic(job)}
    for method_name, method in (_SCIPY_METHODS | {"BLAS": references.by_matrix_product}).items():
        # The kernel's own chain of stages, and the one filter that it amounts to.
        for form, lowpass in ("staged", job.lowpass), ("single", kernel.taps):
            twin = references.Downconverter(*job[:3], lowpass, method)
            tolerance = 1e-3 * abs(expected).max()
            np.testing.assert_allclose(twin.process(samples), expected, atol=tolerance)
            rivals[f"{method_name} {form}"] = twin.process
    rivals["kernel"] = kernel.process
    best = race({rival: partial(process, samples) for rival, process in rivals.items()})
    kernel_s = best.pop("kernel")
    blas_s = min(best.pop("BLAS staged"), best.pop("BLAS single"))
    winner = min(best, key=best.__getitem__)
    return [
        name,
        duration(kernel_s),
        f"{duration(best[winner])} (`{winner.split()[0]}`)",
        ratio(best[winner], kernel_s),
        duration(blas_s),
        ratio(blas_s, kernel_s),
    ]


def _elliptic(job: Job) -> Callable[[Any], Any]:
    """The lowest order that meets the same edges. It may race although its phase is not linear."""
    lowpass = job.lowpass
    sections = signal.iirdesign(
        lowpass.passband_hz,
        lowpass.stopband_hz,
        gpass=0.1,
        gstop=lowpass.attenuation_db,
        output="sos",
        fs=job.rate_hz,
    ).astype(np.float32)
    mixer = references.Mixer(job.carriers_hz, job.rate_hz)
    state = np.zeros((len(sections), 2 * len(job.carriers_hz), 2), np.float32)

    def process(samples: Any) -> Any:
        mixed = mixer.process(samples[None])
        planes, state[:] = signal.sosfilt(sections, np.vstack((mixed.real, mixed.imag)), zi=state)
        real, imag = np.split(planes[:, :: job.factor], 2)
        return real + 1j * imag

    return process


def _instruction_set_row(name: str) -> list[str]:
    samples, widest = white(8000), simd.active()
    converter = dsp.Downconverter(*JOBS["Three ALSN carriers, 8 kHz to 200 Hz"])
    simd.select(name)
    try:
        best = race(
            {
                "packets": partial(dsp.modwpt, samples, "fk18", 4),
                "mixing": partial(converter.process, samples),
            }
        )
    finally:
        simd.select(widest)
    return [name, *map(duration, best.values())]
