"""MATLAB's MAT files through SciPy, and NumPy's NPY and NPZ. Nothing is unpickled."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch.errors import InputError
from railwatch.recordings.header import is_time_label, time_unit_s
from railwatch.recordings.recording import (
    CHUNK_VALUES,
    TIME_UNITS_S,
    ReadOptions,
    Recording,
    settle_rate,
)
from railwatch.recordings.stamps import Axis, StampScanner, UnevenStampsError, place_rows
from railwatch.recordings.units import unit_of

NPY_MARK, MAT_MARK = b"\x93NUMPY", b"MATLAB 5.0"
# A MAT or NPZ file is loaded whole. An NPY file is read in pieces, and has no limit.
MAX_LOADED_BYTES = 2 << 30

_RATE_NAME = re.compile(r"(fs|sr|sfreq|(sampl(e|ing)_?)?rate|sampl(e|ing)_?freq(uency)?)(_?hz)?")
_STEP_NAME = re.compile(r"(dt|ts|t?interval|sample_?(interval|period)|x?increment)(_s)?")
_MAX_NESTING = 4

Variables = dict[str, npt.NDArray[Any]]


def is_npz(path: Path) -> bool:
    """Tell NumPy's archives from workbooks and other ZIP files."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def open_arrays(path: Path, form: str, options: ReadOptions) -> Recording:
    """Open the longest numeric variables of a `MAT`, `NPY` or `NPZ` file as its channels."""
    try:
        variables = dict(_flatten("", _load(path, form), _MAX_NESTING))
    except InputError:
        raise
    except Exception as error:  # The readers raise whatever the damage happens to cause.
        if "bject" in str(error):
            raise InputError("it holds pickled Python objects; save plain numbers") from error
        raise InputError(f"the {form} file is damaged or cut off: {error}") from error
    warnings: list[str] = []
    columns = _longest_columns(variables, warnings)
    stated_hz, axis = _stated_rate_hz(variables), None
    if (time := _time_column(columns, options)) is not None:
        axis = _axis(columns.pop(time), time, options.rate_hz or stated_hz, warnings)
    if axis and time is not None:
        unit_s = TIME_UNITS_S[options.time_unit] if options.time_unit else time_unit_s(time)
        stated_hz = axis.rate_hz(unit_s) if unit_s else stated_hz or axis.rate_hz(1.0)
    count, size = len(next(iter(columns.values()))), max(1, CHUNK_VALUES // len(columns))

    def pieces() -> Iterator[list[npt.NDArray[Any]]]:
        for first in range(0, count, size):
            yield [column[first : first + size] for column in columns.values()]

    return Recording(
        path,
        form,
        rate_hz=settle_rate(stated_hz, options, warnings),
        channels=len(columns),
        samples=count,
        source=lambda: place_rows(pieces(), axis),
        missing=int(axis.gap_samples.sum()) if axis else 0,
        names=tuple(columns),
        units=tuple(map(unit_of, columns)),
        warnings=tuple(warnings),
    )


def _load(path: Path, form: str) -> Any:
    if form == "NPY":
        return np.load(path, mmap_mode="r", allow_pickle=False)
    if form == "NPZ":
        with np.load(path, allow_pickle=False) as archive:
            _check_size(sum(part.file_size for part in archive.zip.infolist()))
            return dict(archive)
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        shapes = [shape for _, shape, _ in whosmat(file)]
        _check_size(max(path.stat().st_size, 8 * sum(int(np.prod(shape)) for shape in shapes)))
        file.seek(0)
        return loadmat(file, simplify_cells=True)


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(f"it holds over {MAX_LOADED_BYTES >> 30} GiB; save it as NPY or WAV")


def _flatten(name: str, value: Any, depth: int) -> Iterator[tuple[str, npt.NDArray[Any]]]:
    """Yield the numeric arrays in and under a variable, by dotted names."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, item in value.items() if depth else ():
            yield from _flatten(f"{name}.{key}".lstrip("."), item, depth - 1)
    elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "iufc":
        yield name, np.squeeze(value)


def _longest_columns(variables: Variables, warnings: list[str]) -> Variables:
    signals = {name: values for name, values in variables.items() if values.size > 1}
    if not signals:
        raise InputError("the file holds no samples")
    count = max(max(values.shape) for values in signals.values())
    columns = {}
    for name, values in signals.items():
        if max(values.shape) < count:
            warnings.append(f"The shorter variable {name} was left out.")
        elif values.ndim > 2 or values.dtype.kind == "c":
            found = f"{values.dtype} shaped {values.shape}"
            raise InputError(f"expected real samples in one or two dimensions, found {found}")
        elif values.ndim == 1:
            columns[name or "1"] = values
        else:
            rows = values.T if len(values) == count else values
            columns |= {f"{name} {number}".lstrip(): row for number, row in enumerate(rows, 1)}
    return columns


def _stated_rate_hz(variables: Variables) -> float | None:
    for name, value in variables.items():
        if value.size == 1 and value.dtype.kind != "c" and 0 < value < np.inf:
            last = name.rpartition(".")[2].lower()
            if _RATE_NAME.fullmatch(last):
                return float(value)
            if _STEP_NAME.fullmatch(last):
                return float(f"{1 / float(value):.7g}")
    return None


def _time_column(columns: Variables, options: ReadOptions) -> str | None:
    names = list(columns)
    if options.time_column:
        if options.time_column > len(names) or len(names) < 2:
            raise InputError(f"--time-column: column {options.time_column} holds no times")
        return names[options.time_column - 1]
    if options.time_column == 0 or len(names) < 2:
        return None
    named = [name for name in names if is_time_label(name.rpartition(".")[2])]
    # No signal rises from each sample to the next.
    rising = (
        name for name in (*named, names[0]) if np.mean(np.diff(columns[name][:9999]) > 0) > 0.99
    )
    return next(rising, None)


def _axis(
    stamps: npt.NDArray[Any], name: str, rate_hz: float | None, warnings: list[str]
) -> Axis | None:
    scanner = StampScanner()
    for first in range(0, len(stamps), CHUNK_VALUES):
        scanner.add(stamps[first : first + CHUNK_VALUES].astype(np.float64))
    try:
        axis = scanner.axis()
    except UnevenStampsError as error:
        if rate_hz is None:
            raise InputError(f"the time in {name} {error}; give --rate to read past it") from error
        warnings.append(f"The time in {name} {error}, so the samples were read as evenly spaced.")
        return None
    warnings += axis.warnings()
    return axis
