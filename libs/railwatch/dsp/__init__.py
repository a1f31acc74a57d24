"""Signal processing on the compiled kernels.

The streaming classes share one life cycle: `process`, `state`, `restore` and `reset`. Their
results are the same to the last bit however the signal is cut into batches.
"""

from railwatch.dsp.correlation import Correlator, correlate
from railwatch.dsp.decimation import Decimator, Downconverter
from railwatch.dsp.design import Lowpass, decimation_factor
from railwatch.dsp.wavelets import WaveletPackets, imodwpt, modwpt, reconstruction_taps

__all__ = [
    "Correlator",
    "Decimator",
    "Downconverter",
    "Lowpass",
    "WaveletPackets",
    "correlate",
    "decimation_factor",
    "imodwpt",
    "modwpt",
    "reconstruction_taps",
]
