"""The range, bits, sampling rate and window that a recorder of traction harmonics needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel, Field

from railwatch.arrays import Float64s
from railwatch.circuit.bands import MAINS_HZ, STANDARD_BANDS, Band

# Each window's cosine terms. Its main lobe reaches as many bins to either side as it has terms.
WINDOWS = {
    "Rectangular": (1.0,),
    "Hann": (0.5, 0.5),
    "Hamming": (0.54, 0.46),
    "Blackman": (0.42, 0.5, 0.08),
    "Blackman-Harris": (0.35875, 0.48829, 0.14128, 0.01168),
}
_DRIFT_HZ = 0.5
_DB_PER_BIT, _SINE_DB = 6.02, 1.76
# Three deviations, of which only the half of the noise in phase with a tone moves its level.
_CONFIDENCE_DB = 20 * math.log10(3 / math.sqrt(2))
_USUAL_RATES_HZ = (1000, 2000, 4000, 8000, 16_000, 22_050, 32_000, 48_000, 96_000, 192_000)


class RecorderNeeds(BaseModel):
    """What the recorder must measure, and the margins to allow."""

    max_current_a: float = Field(300.0, ge=1, le=1e5, description="The largest RMS fundamental.")
    error_percent: float = Field(2.5, ge=0.01, le=50, description="The error at a band's limit.")
    headroom: float = Field(1.2, ge=1, le=100, description="Full scale over the largest current.")
    margin_db: float = Field(0.5, ge=0, le=40, description="For what was not foreseen.")
    top_hz: float = Field(6000.0, ge=21, description="Leave out the bands above this.")
    oversampling: float = Field(
        4.0, ge=1, le=100, description="The sampling rate over twice the highest frequency."
    )
    window_s: float = Field(0.3, ge=0.02, le=10, description="The longest window allowed.")


@dataclass(frozen=True)
class WindowFit:
    """How one window copes with the fundamental."""

    name: str
    # The shortest that keeps the fundamental's main lobe out of the nearest band.
    min_length_s: float
    # The fundamental whose leakage uses up the allowed error, and the band where it first does.
    max_fundamental_a: float
    limiting_band: Band
    noise_bins: float


@dataclass(frozen=True)
class RecorderSize:
    """The answer. `window` is None when none of the windows is good enough."""

    smallest_limit_a: float
    dynamic_range_db: float
    # The part of it that is headroom and margin.
    margins_db: float
    # With one step no larger than twice the allowed error, over both polarities of the crest.
    bits_per_sample: int
    # With the noise spread over a spectrum's bins, if the signal dithers the converter.
    bits_with_averaging: int
    needed_snr_db: float
    processing_gain_db: float
    min_rate_hz: float
    rate_hz: float
    window_samples: int
    window: WindowFit | None
    windows: list[WindowFit]

    def snr_db(self, bits: int) -> float:
        """Return a full-scale sine over the quantisation noise in one bin."""
        return _DB_PER_BIT * bits + _SINE_DB + self.processing_gain_db


def size_recorder(needs: RecorderNeeds) -> RecorderSize:
    """Size a recorder for the bands of AC traction up to `top_hz`."""
    bands = [band for band in STANDARD_BANDS if band.high_hz <= needs.top_hz and not band.dc_only]
    smallest_a = min(band.limit_a for band in bands)
    error_a = smallest_a * needs.error_percent / 100
    over_error_db = _db(needs.headroom * needs.max_current_a / error_a) + needs.margin_db
    # Rounding errs by half a step, so the step may be twice the error.
    dynamic_range_db = over_error_db - _db(2)

    min_rate_hz = 2 * needs.oversampling * max(band.high_hz for band in bands)
    rate_hz = next((rate for rate in _USUAL_RATES_HZ if rate >= min_rate_hz), min_rate_hz)
    samples = round(rate_hz * needs.window_s)
    windows = [_fit_window(name, needs, bands) for name in WINDOWS]
    best = max(windows, key=lambda fit: fit.max_fundamental_a)
    gain_db = 10 * math.log10(samples / 2 / best.noise_bins)
    needed_snr_db = over_error_db + _CONFIDENCE_DB
    return RecorderSize(
        smallest_limit_a=smallest_a,
        dynamic_range_db=dynamic_range_db,
        margins_db=_db(needs.headroom) + needs.margin_db,
        bits_per_sample=max(1, math.ceil((dynamic_range_db + _db(2 * math.sqrt(2))) / _DB_PER_BIT)),
        bits_with_averaging=max(1, math.ceil((needed_snr_db - _SINE_DB - gain_db) / _DB_PER_BIT)),
        needed_snr_db=needed_snr_db,
        processing_gain_db=gain_db,
        min_rate_hz=min_rate_hz,
        rate_hz=rate_hz,
        window_samples=samples,
        window=best if best.max_fundamental_a >= needs.max_current_a else None,
        windows=windows,
    )


def leakage(window: str, offset_hz: Float64s, length_s: float) -> Float64s:
    """Return the share of a tone that a window shows at an offset from it."""
    bins, terms = offset_hz * length_s, WINDOWS[window]
    lobes = [term * (np.sinc(bins - k) + np.sinc(bins + k)) for k, term in enumerate(terms)]
    return np.asarray(np.abs(np.sum(lobes, axis=0)) / (2 * terms[0]))


def _fit_window(name: str, needs: RecorderNeeds, bands: Sequence[Band]) -> WindowFit:
    def offsets_hz(band: Band) -> Float64s:
        return np.linspace(band.low_hz - _DRIFT_HZ, band.high_hz + _DRIFT_HZ, 4001) - MAINS_HZ

    def tolerated_a(band: Band) -> float:
        share = float(leakage(name, offsets_hz(band), needs.window_s).max())
        return band.limit_a * needs.error_percent / 100 / share

    first, *others = terms = WINDOWS[name]
    nearest_hz = min(float(np.abs(offsets_hz(band)).min()) for band in bands)
    limiting = min(bands, key=tolerated_a)
    noise_bins = 1 + sum(term**2 for term in others) / (2 * first**2)
    return WindowFit(name, len(terms) / nearest_hz, tolerated_a(limiting), limiting, noise_bins)


def _db(ratio: float) -> float:
    return 20 * math.log10(ratio)
