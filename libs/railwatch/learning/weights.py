"""Weight files: named arrays of numbers in versioned JSON. Loading one runs no code."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError

WEIGHTS_VERSION = 1
MAX_FILE_BYTES = 16 * 2**20


def save_weights(path: Path, model: str, arrays: Mapping[str, Float64s]) -> None:
    """Write one array a line. `model` names what the weights are for."""
    lines = ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(array.tolist(), allow_nan=False)}"
        for name, array in arrays.items()
    )
    header = f'"version": {WEIGHTS_VERSION}, "model": {json.dumps(model)}'
    # A worker may be starting: it must never see half a file.
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(f'{{{header}, "arrays": {{\n{lines}\n}}}}\n', encoding="utf-8")
    partial.replace(path)


def load_weights(path: Path, model: str) -> dict[str, Float64s]:
    """Read what `save_weights` wrote for this model."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is too large to be a weight file")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the weight file {path}: {error.strerror}") from error
    try:
        stored = json.loads(content)
        version = stored["version"]
        if version == WEIGHTS_VERSION:
            name = stored["model"]
            arrays = {key: np.array(item, np.float64) for key, item in stored["arrays"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a weight file, or is damaged") from error
    if version != WEIGHTS_VERSION:
        raise InputError(
            f"{path} has format version {version!r}; this release reads {WEIGHTS_VERSION}"
        )
    if name != model:
        raise InputError(f"{path} holds the model {name!r}; expected {model!r}")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError(f"{path} holds weights that are not finite numbers")
    return arrays


def check_shapes(arrays: Mapping[str, Float64s], axes: Mapping[str, tuple[str, ...]]) -> None:
    """Raise InputError unless exactly these arrays are there, and like-named axes agree in size."""
    if set(arrays) != set(axes):
        raise InputError(f"expected the weight arrays {', '.join(axes)}")
    sizes: dict[str, int] = {}
    for name, names in axes.items():
        shape = arrays[name].shape
        if len(shape) != len(names) or any(
            sizes.setdefault(axis, size) != size for axis, size in zip(names, shape, strict=True)
        ):
            raise InputError(f"the weight array {name!r} has the wrong shape {shape}")
