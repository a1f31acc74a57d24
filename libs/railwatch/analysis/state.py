"""Saving and restoring what is carried between batches, without pickle."""

import copy
from typing import Any, ClassVar

import msgspec
import numpy as np

from railwatch.analysis.results import Finding, Measurement
from railwatch.errors import InputError

STATE_VERSION = 1

# JSON values, bytes, numeric arrays, findings and measurements, nested in lists and dicts.
State = dict[str, Any]

_ARRAY_TAG = 1
_STRUCT_TAGS: dict[type[msgspec.Struct], int] = {Finding: 2, Measurement: 3}
_TAGGED_STRUCTS = {tag: struct for struct, tag in _STRUCT_TAGS.items()}


class Stateful:
    """Saves the attributes named in `saved`.

    An attribute with its own `state` and `restore` (a kernel, another Stateful) is saved through
    them, as is a list of such. Tuples come back as lists.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        """Return a snapshot that later batches leave untouched."""
        return {name: _snapshot(getattr(self, name)) for name in self.saved}

    def restore(self, state: State) -> None:
        """Continue from a snapshot of an object that was built with the same arguments."""
        for name in self.saved:
            current = getattr(self, name)
            if hasattr(current, "restore"):
                current.restore(state[name])
            elif _is_list_of_parts(current):
                for part, part_state in zip(current, state[name], strict=True):
                    part.restore(part_state)
            else:
                setattr(self, name, copy.deepcopy(state[name]))


def _is_list_of_parts(value: object) -> bool:
    return isinstance(value, list) and bool(value) and hasattr(value[0], "restore")


def _snapshot(value: Any) -> Any:
    if hasattr(value, "restore"):
        return value.state()
    if _is_list_of_parts(value):
        return [part.state() for part in value]
    return copy.deepcopy(value)


def encode_state(state: State) -> bytes:
    """Serialise a snapshot as versioned MessagePack."""
    return msgspec.msgpack.encode({"version": STATE_VERSION, "state": _pack(state)})


def decode_state(data: bytes) -> State:
    """Read what `encode_state` wrote."""
    try:
        stored = msgspec.msgpack.decode(data, ext_hook=_unpack)
        version, state = stored["version"], dict(stored["state"])
    except (msgspec.DecodeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the saved state is damaged: {error}") from error
    if version != STATE_VERSION:
        raise InputError(
            f"the saved state has format version {version}; this release reads {STATE_VERSION}"
        )
    return state


def _pack(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _pack(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_pack(item) for item in value]
    if isinstance(value, np.ndarray):
        return _extension(_ARRAY_TAG, [value.dtype.str, value.shape, value.tobytes()])
    if isinstance(value, np.generic):
        return _pack(value.item())
    if isinstance(value, Finding | Measurement):
        return _extension(_STRUCT_TAGS[type(value)], _pack(msgspec.structs.asdict(value)))
    if isinstance(value, complex):
        return _pack(np.array(value))
    return value


def _extension(tag: int, content: object) -> msgspec.msgpack.Ext:
    return msgspec.msgpack.Ext(tag, msgspec.msgpack.encode(content))


def _unpack(tag: int, data: memoryview) -> Any:
    content = msgspec.msgpack.decode(data, ext_hook=_unpack)
    if tag != _ARRAY_TAG:
        return _TAGGED_STRUCTS[tag](**content)
    dtype, shape, raw = content
    array = np.frombuffer(raw, dtype=np.dtype(dtype)).reshape(shape).copy()
    return array if array.ndim else array.item()
