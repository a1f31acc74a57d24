"""Brings channels that start at different times onto one count of samples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railwatch.errors import InputError
from railwatch.recordings.recording import Block, Recording

# 1 GiB: what is held back of the channels that start later.
_MAX_HELD_VALUES = 1 << 28


def aligned(recording: Recording, starts_s: Sequence[float]) -> Recording:
    """Keep the time that all channels share. `starts_s` count from the recording's own start."""
    firsts = np.round(np.array(starts_s) * recording.rate_hz).astype(np.int64)
    skips = firsts.max() - firsts
    if not skips.any():
        return recording
    apart_s, count = skips.max() / recording.rate_hz, recording.samples - int(skips.max())
    apart = f"channels start {apart_s:.6g} s apart"
    if count <= 0:
        raise InputError(f"its {apart} and share no time; save each in a file of its own")
    if recording.missing or skips.max() * len(skips) > _MAX_HELD_VALUES:
        raise InputError(f"its {apart}, and cannot be aligned; save each in a file of its own")

    def source() -> Iterator[Block]:
        held, done = [np.empty(0, np.float32)] * len(skips), 0
        for first, samples in recording.source():
            fresh = (row[max(0, skip - first) :] for row, skip in zip(samples, skips, strict=True))
            held = [np.concatenate(parts) for parts in zip(held, fresh, strict=True)]
            if shared := min(count - done, *map(len, held)):
                yield Block(done, np.array([row[:shared] for row in held]))
                held, done = [row[shared:] for row in held], done + shared

    start_s = recording.start_s
    return replace(
        recording,
        samples=count,
        source=source,
        start_s=None if start_s is None else start_s + max(starts_s),
        warnings=(*recording.warnings, apart_warning(apart_s)),
    )


def apart_warning(apart_s: float) -> str:
    """Say that channels were aligned."""
    return f"The channels start {apart_s:.6g} s apart. Only the time that they share was read."
