"""Reads a TDMS channel in bounded pieces.

npTDMS reads a whole chunk at once, and a program that saves its data in one call makes one chunk of
the entire recording. For such a file, its table of segments says where the values lie.
"""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import numpy.typing as npt
from nptdms import TdmsChannel
from nptdms.base_segment import RawChannelDataChunk
from nptdms.common import toc_properties

_PIECE_BYTES = 1 << 19


def read_values(channel: TdmsChannel, stream: BinaryIO) -> Iterator[npt.NDArray[Any]]:
    """Yield the scaled values of a channel whose file is open on `stream`."""
    segments = getattr(getattr(channel, "_reader", None), "_segments", None) or ()
    has_long = any(part.next_segment_pos - part.data_position > _PIECE_BYTES for part in segments)
    # A DAQmx driver writes its raw data one short buffer at a time.
    if not has_long or channel.scaler_data_types:
        yield from (chunk[:] for chunk in channel.data_chunks())
        return
    for segment in segments:
        order = ">" if segment.toc_mask & toc_properties["kTocBigEndian"] else "<"
        value_type = np.dtype(channel.data_type.nptype).newbyteorder(order)
        for offset, count, stride in _runs(segment, channel.path):
            size = max(1, _PIECE_BYTES // stride)
            for first in range(0, count, size):
                length = min(size, count - first)
                stream.seek(offset + first * stride)
                data = stream.read((length - 1) * stride + value_type.itemsize)
                values = np.ndarray(length, value_type, data, strides=stride)
                raw = RawChannelDataChunk.channel_data(values.astype(value_type.newbyteorder("=")))
                yield channel._scale_data(raw)


def _runs(segment: Any, path: str) -> Iterator[tuple[int, int, int]]:
    """Yield the offset, count and stride of each evenly spaced run of a channel's values."""
    stored = [item for item in segment.ordered_objects if item.has_data]
    place = next((index for index, item in enumerate(stored) if item.path == path), None)
    if place is None or not segment.num_chunks:
        return
    own, earlier = stored[place], stored[:place]
    # The last chunk of a file that was cut off holds fewer values.
    last = segment.final_chunk_lengths_override
    whole_chunks = segment.num_chunks - (last is not None)
    last_count = (last or {}).get(path, 0)
    if segment.toc_mask & toc_properties["kTocInterleavedData"]:
        offset = segment.data_position + sum(item.data_type.size for item in earlier)
        row_bytes = sum(item.data_type.size for item in stored)
        yield offset, whole_chunks * own.number_values + last_count, row_bytes
        return
    start = segment.data_position
    for _ in range(whole_chunks):
        yield start + sum(item.data_size for item in earlier), own.number_values, own.data_type.size
        start += sum(item.data_size for item in stored)
    if last_count:
        skipped = sum(last.get(item.path, 0) * item.data_type.size for item in earlier)
        yield start + skipped, last_count, own.data_type.size
