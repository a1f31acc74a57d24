"""Kept samples as a WAV file of floats, in volts or amperes."""

import io
import itertools
from collections.abc import Sequence

import numpy as np
import soundfile

from railwatch.analysis.messages import Batch
from railwatch.errors import InputError
from railwatch_services.history.channel import ChannelKey
from railwatch_services.history.recall import NotKept
from railwatch_services.history.samples import SampleSource

# 128 MiB of floats: over an hour of one input at 8 kHz.
MAX_VALUES = 1 << 25


def samples_wav(
    sources: Sequence[SampleSource], keys: Sequence[ChannelKey], from_s: float, to_s: float
) -> tuple[bytes, float]:
    """Return the file and the time of its first sample. Missing samples within it are NaN.

    A source, or a former id, is asked only if those before it leave something missing.
    """
    batches: list[Batch] = []
    for source, key in itertools.product(sources, keys):
        values = 0
        for batch in source.read(key, from_s, to_s):
            _check_size((values := values + batch.samples.size) / 2)
            batches += [batch] if np.isfinite(batch.samples).any() else []
        batches.sort(key=lambda batch: batch.start_s)
        if _covers(batches, from_s, to_s):
            break
    if not batches:
        key = keys[0]
        raise NotKept(
            f"no samples of section {key[1]!r}, channel {key[2]!r} are kept for that time"
        )
    rate_hz, inputs = batches[0].rate_hz, len(batches[0].samples)
    if any(abs(b.rate_hz / rate_hz - 1) > 1e-3 or len(b.samples) != inputs for b in batches):
        raise InputError("the recorder's rate or inputs changed in that time; ask for a part of it")
    places = _places(batches)
    first = max(0, round((from_s - batches[0].start_s) * rate_hz))
    end = max(place + batch.samples.shape[1] for place, batch in zip(places, batches, strict=True))
    count = max(0, min(end, round((to_s - batches[0].start_s) * rate_hz)) - first)
    _check_size(count * inputs)
    samples = np.full((count, inputs), np.nan, np.float32)
    for place, batch in zip(places, batches, strict=True):
        part = batch.samples.T[max(0, first - place) : max(0, first + count - place)]
        samples[max(0, place - first) :][: len(part)] = part
    file = io.BytesIO()
    soundfile.write(file, samples, round(rate_hz), "FLOAT", format="WAV")
    return file.getvalue(), batches[0].start_s + first / rate_hz


def _places(batches: Sequence[Batch]) -> list[int]:
    """Place a stream's batches by their count of samples, which no drift of the clock disturbs."""
    places = [0]
    for earlier, batch in itertools.pairwise(batches):
        by_clock = round((batch.start_s - earlier.start_s) * batch.rate_hz)
        by_count = batch.first_sample - earlier.first_sample
        agree = batch.stream == earlier.stream and abs(by_count - by_clock) < batch.rate_hz
        places.append(places[-1] + (by_count if agree else by_clock))
    return places


def _covers(batches: Sequence[Batch], from_s: float, to_s: float) -> bool:
    reached_s = from_s
    for batch in batches:
        if batch.start_s <= reached_s + 0.01:
            reached_s = max(reached_s, batch.end_s)
    return reached_s >= to_s - 0.01


def _check_size(values: float) -> None:
    if values > MAX_VALUES:
        raise InputError(f"a download may hold {MAX_VALUES:,} samples; ask for a shorter time")
