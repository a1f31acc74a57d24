from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Encoding(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ENCODING_FLOAT32: _ClassVar[Encoding]
    ENCODING_INT16: _ClassVar[Encoding]

class Compression(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    COMPRESSION_NONE: _ClassVar[Compression]
    COMPRESSION_DELTA_ZSTD: _ClassVar[Compression]
ENCODING_FLOAT32: Encoding
ENCODING_INT16: Encoding
COMPRESSION_NONE: Compression
COMPRESSION_DELTA_ZSTD: Compression

class SampleBatch(_message.Message):
    __slots__ = ("version", "line", "section", "channel", "stream", "first_sample", "start_s", "rate_hz", "inputs", "count", "encoding", "compression", "samples", "step", "full_scale", "last", "fault_type", "fault_message", "delayed")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    LINE_FIELD_NUMBER: _ClassVar[int]
    SECTION_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    STREAM_FIELD_NUMBER: _ClassVar[int]
    FIRST_SAMPLE_FIELD_NUMBER: _ClassVar[int]
    START_S_FIELD_NUMBER: _ClassVar[int]
    RATE_HZ_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    COMPRESSION_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    FULL_SCALE_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    FAULT_TYPE_FIELD_NUMBER: _ClassVar[int]
    FAULT_MESSAGE_FIELD_NUMBER: _ClassVar[int]
    DELAYED_FIELD_NUMBER: _ClassVar[int]
    version: int
    line: str
    section: str
    channel: str
    stream: str
    first_sample: int
    start_s: float
    rate_hz: float
    inputs: int
    count: int
    encoding: Encoding
    compression: Compression
    samples: bytes
    step: _containers.RepeatedScalarFieldContainer[float]
    full_scale: _containers.RepeatedScalarFieldContainer[float]
    last: bool
    fault_type: str
    fault_message: str
    delayed: bool
    def __init__(self, version: _Optional[int] = ..., line: _Optional[str] = ..., section: _Optional[str] = ..., channel: _Optional[str] = ..., stream: _Optional[str] = ..., first_sample: _Optional[int] = ..., start_s: _Optional[float] = ..., rate_hz: _Optional[float] = ..., inputs: _Optional[int] = ..., count: _Optional[int] = ..., encoding: _Optional[_Union[Encoding, str]] = ..., compression: _Optional[_Union[Compression, str]] = ..., samples: _Optional[bytes] = ..., step: _Optional[_Iterable[float]] = ..., full_scale: _Optional[_Iterable[float]] = ..., last: _Optional[bool] = ..., fault_type: _Optional[str] = ..., fault_message: _Optional[str] = ..., delayed: _Optional[bool] = ...) -> None: ...
