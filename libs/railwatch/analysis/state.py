"""Saving and restoring what is carried between batches, without pickle."""

import copy
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import msgspec
import numpy as np

from railwatch.analysis.results import Finding, Measurement
from railwatch.errors import InputError

STATE_VERSION = 2

# JSON values, bytes, numeric arrays, findings and measurements, nested in lists and dicts.
State = dict[str, Any]

_PLAIN = frozenset({float, int, bool, str, bytes, type(None)})
_ARRAY_TAG = 1
_STRUCT_TAGS: dict[type[msgspec.Struct], int] = {Finding: 2, Measurement: 3}
_TAGGED_STRUCTS = {tag: struct for struct, tag in _STRUCT_TAGS.items()}


def names(**attributes: str) -> Mapping[str, str]:
    """Give attributes the names under which they are stored: `names(tape="_recent")`."""
    return MappingProxyType(attributes)


class Stateful:
    """Saves the attributes in `saved`, each under a stored name that never changes.

    An attribute with its own `state` and `restore` (a kernel, another Stateful) is saved through
    them, as is a list of such. Tuples come back as lists. A name that an earlier release did not
    store keeps its fresh value; for any other change of shape, override `upgrade`.
    """

    saved: ClassVar[Mapping[str, str]] = names()

    def state(self) -> State:
        """Return a snapshot that later batches leave untouched."""
        return {name: _snapshot(getattr(self, attribute)) for name, attribute in self.saved.items()}

    def upgrade(self, state: State) -> State:
        """Return a snapshot of any release in this release's shape."""
        return state

    def restore(self, state: State) -> None:
        """Continue from a snapshot of an object that was built with the same arguments."""
        state = self.upgrade(state)
        for name, attribute in self.saved.items():
            if name not in state:
                continue
            current = getattr(self, attribute)
            if hasattr(current, "restore"):
                current.restore(state[name])
            elif _is_list_of_parts(current):
                for part, part_state in zip(current, state[name], strict=True):
                    part.restore(part_state)
            else:
                setattr(self, attribute, copy.deepcopy(state[name]))


def _is_list_of_parts(value: object) -> bool:
    return isinstance(value, list) and bool(value) and hasattr(value[0], "restore")


def _snapshot(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if hasattr(value, "restore"):
        return value.state()
    if _is_list_of_parts(value):
        return [part.state() for part in value]
    return _copied(value)


def _copied(value: Any) -> Any:
    """Return `deepcopy`, without its bookkeeping for what states usually hold."""
    if type(value) is list:
        return [item if type(item) in _PLAIN else _copied(item) for item in value]
    if type(value) is dict:
        return {key: item if type(item) in _PLAIN else _copied(item) for key, item in value.items()}
    return value if type(value) in _PLAIN else copy.deepcopy(value)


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
    if version == 1:
        return dict(_without_underscores(state))
    if version != STATE_VERSION:
        raise InputError(
            f"the saved state has format version {version}; this release reads 1 to {STATE_VERSION}"
        )
    return state


def _without_underscores(value: Any) -> Any:
    """Version 1 stored each attribute under its own name, which is today's with an underscore."""
    if isinstance(value, dict):
        return {
            key.removeprefix("_") if isinstance(key, str) else key: _without_underscores(item)
            for key, item in value.items()
        }
    return [_without_underscores(item) for item in value] if isinstance(value, list) else value


def _pack(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if type(item) in _PLAIN else _pack(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [item if type(item) in _PLAIN else _pack(item) for item in value]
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
