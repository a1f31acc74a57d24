"""The samples topics' format (schemas/sample_batch.proto), and the limits on a batch."""

import math
import threading
from typing import Literal

import numpy as np
import numpy.typing as npt
import zstandard
from google.protobuf.message import DecodeError

from railwatch.analysis.kind import Samples
from railwatch.analysis.messages import Batch, SourceFault
from railwatch.errors import InputError
from railwatch_kernels.planes import exact_codes, join, scaled, split
from railwatch_services.streaming import sample_batch_pb2 as schema

BATCH_VERSION = 1
# Counted over all inputs: 4 MiB as float32.
MAX_BATCH_VALUES = 1 << 20
MAX_INPUTS = 64
MIN_RATE_HZ = 1.0
MAX_RATE_HZ = 1e7
MAX_NAME_LENGTH = 200
_MAX_FAULT_LENGTH = 600
# Protobuf merges messages that are joined, so this marks a batch without unpacking it.
DELAYED_MARK = schema.SampleBatch(delayed=True).SerializeToString()
# The year 2242. A time in milliseconds, the usual mistake, lies far beyond it.
LATEST_TIME_S = 2.0**33
# Up to here a sample's index is exact as a float.
_LAST_INDEX = 2**53
_INT16_RANGE = 32768
_LARGEST_QUANTISED = 1e6
_VALUE_TYPES: dict[int, np.dtype[np.generic]] = {
    schema.ENCODING_FLOAT32: np.dtype("<f4"),
    schema.ENCODING_INT16: np.dtype("<i2"),
}

# Whole numbers, and the value of one unit for each input.
_Codes = tuple[npt.NDArray[np.int16], list[float]]

Refusal = Literal["malformed", "version", "limit"]


class UnreadableBatch(InputError):
    """A message that is no batch, has another version or is past a limit."""

    def __init__(self, reason: Refusal, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class _Zstandard(threading.local):
    """Contexts are slow to make, and must not be shared between threads."""

    def __init__(self) -> None:
        # Short matches in noise save nothing, and cost both sides time.
        parameters = zstandard.ZstdCompressionParameters.from_level(1, min_match=7, hash_log=10)
        self._compressor = zstandard.ZstdCompressor(compression_params=parameters)
        self.decompress = zstandard.ZstdDecompressor().decompress

    def compress(self, planes: bytearray, count: int) -> bytes:
        """Give each plane a block of its own, since their bytes are distributed differently."""
        frame, size = self._compressor.compressobj(len(planes)), len(planes) // count
        parts = []
        for plane in range(count):
            is_last = plane == count - 1
            parts.append(frame.compress(memoryview(planes)[plane * size : (plane + 1) * size]))
            parts.append(
                frame.flush() if is_last else frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
            )
        return b"".join(parts)


_zstandard = _Zstandard()


def encode_batch(batch: Batch, *, compress: bool = True, quantise: bool = False) -> bytes:
    """Serialise a batch. Only `quantise` changes samples: by 1/65,534 of their peak at most."""
    message = schema.SampleBatch(
        version=BATCH_VERSION,
        line=batch.line,
        section=batch.section,
        channel=batch.channel,
        stream=batch.stream,
        first_sample=batch.first_sample,
        start_s=batch.start_s,
        rate_hz=batch.rate_hz,
        inputs=batch.samples.shape[0],
        count=batch.samples.shape[1],
        full_scale=batch.full_scale,
        last=batch.last,
        delayed=batch.delayed,
    )
    if batch.fault:
        message.fault_type, message.fault_message = batch.fault.type, batch.fault.message
    values = np.ascontiguousarray(batch.samples, dtype=np.float32)
    whole = _recorder_codes(values, batch.full_scale) or (quantise and _rounded_codes(values))
    stored = whole[0] if whole else values
    if whole:
        message.encoding = schema.ENCODING_INT16
        message.step.extend(whole[1])
    data, width = stored.tobytes(), stored.itemsize
    if compress and len(packed := _zstandard.compress(split(data, width), width)) < len(data):
        data, message.compression = packed, schema.COMPRESSION_DELTA_ZSTD
    message.samples = data
    return message.SerializeToString()


def _recorder_codes(samples: Samples, full_scale: tuple[float, ...]) -> _Codes | None:
    """Return codes and steps if the samples came from 16-bit PCM, and so fit without loss."""
    if len(full_scale) != len(samples):
        return None
    steps = [scale / _INT16_RANGE for scale in full_scale]
    codes = np.empty(samples.shape, np.int16)
    fits = all(exact_codes(samples[row], step, codes[row]) for row, step in enumerate(steps))
    return (codes, steps) if fits else None


def _rounded_codes(samples: Samples) -> _Codes | None:
    peak = np.abs(samples).max(axis=1, keepdims=True, initial=0)
    # Beside a recorder's mark for an overload, the signal would be rounded to zero.
    if not (peak < _LARGEST_QUANTISED).all():
        return None
    step = np.maximum(peak / np.float32(_INT16_RANGE - 1), np.finfo(np.float32).tiny)
    return np.rint(samples / step).astype(np.int16), step.ravel().tolist()


def decode_batch(data: bytes) -> Batch:
    """Read a batch, or raise UnreadableBatch. The limits are checked before it is unpacked."""
    try:
        message = schema.SampleBatch.FromString(data)
    except DecodeError as error:
        raise UnreadableBatch("malformed", "not a Protobuf sample batch") from error
    _check_version(message.version)
    names = message.line, message.section, message.channel, message.stream
    if not all(names) or max(map(len, names)) > MAX_NAME_LENGTH:
        raise UnreadableBatch(
            "malformed",
            f"expected line, section, channel and stream of 1 to {MAX_NAME_LENGTH} characters",
        )
    first_sample, start_s, rate_hz = message.first_sample, message.start_s, message.rate_hz
    inputs, count, full_scale = message.inputs, message.count, tuple(message.full_scale)
    check_limits(rate_hz, inputs, count)
    if not (0 <= start_s < LATEST_TIME_S and first_sample < _LAST_INDEX):
        raise UnreadableBatch(
            "malformed", "expected a start in seconds of Unix time, and a sample index below 2^53"
        )
    if full_scale and (len(full_scale) != inputs or not all(0 < x < math.inf for x in full_scale)):
        raise UnreadableBatch("malformed", "expected a positive full scale for each input, or none")
    samples = _samples(message, inputs, count)
    fault = None
    if message.fault_type:
        fault = SourceFault(message.fault_type, message.fault_message[:_MAX_FAULT_LENGTH])
    marks = message.last, fault, message.delayed
    return Batch(*names, first_sample, start_s, rate_hz, samples, full_scale, *marks)


def check_limits(rate_hz: float, inputs: int, count: int = 0) -> None:
    """Raise UnreadableBatch unless such a batch may be sent."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        problem = f"the rate is {rate_hz:g} Hz; a stream may have 1 Hz to 10 MHz"
    elif not 1 <= inputs <= MAX_INPUTS:
        problem = f"the batch has {inputs} inputs; it may have 1 to {MAX_INPUTS}"
    elif inputs * count > MAX_BATCH_VALUES:
        problem = f"the batch has {inputs * count} values; the limit is {MAX_BATCH_VALUES}"
    else:
        return
    raise UnreadableBatch("limit", problem)


def _check_version(version: int) -> None:
    if version == 0:
        raise UnreadableBatch("malformed", "not a sample batch: it states no version")
    if version != BATCH_VERSION:
        raise UnreadableBatch(
            "version", f"the batch has format version {version}; this release reads {BATCH_VERSION}"
        )


def _samples(message: schema.SampleBatch, inputs: int, count: int) -> Samples:
    value_type = _VALUE_TYPES.get(message.encoding)
    if value_type is None:
        raise UnreadableBatch("version", f"encoding {message.encoding} is unknown to this release")
    size, data = inputs * count * value_type.itemsize, message.samples
    if message.compression == schema.COMPRESSION_DELTA_ZSTD:
        values = _decompress(data, size, value_type)
    elif message.compression != schema.COMPRESSION_NONE:
        raise UnreadableBatch(
            "version", f"compression {message.compression} is unknown to this release"
        )
    elif len(data) == size:
        values = np.frombuffer(data, value_type)
    else:
        raise UnreadableBatch("malformed", f"expected {size} bytes of samples, got {len(data)}")
    values = values.reshape(inputs, count)
    if message.encoding == schema.ENCODING_FLOAT32:
        return values.astype(np.float32, copy=False)
    step = list(message.step)
    if len(step) != inputs or not all(abs(unit) < 1e34 for unit in step):
        raise UnreadableBatch("malformed", "expected one finite step for each input")
    return scaled(values.view(np.int16), step)


def _decompress(
    data: bytes, size: int, value_type: np.dtype[np.generic]
) -> npt.NDArray[np.generic]:
    try:
        # The library allocates what the frame states and never writes past it.
        if (stated := zstandard.frame_content_size(data)) != size:
            raise UnreadableBatch("malformed", f"expected a frame of {size} bytes, not {stated}")
        planes = _zstandard.decompress(data)
    except zstandard.ZstdError as error:
        raise UnreadableBatch("malformed", f"the samples cannot be unpacked: {error}") from error
    return np.frombuffer(join(planes, value_type.itemsize), value_type)
