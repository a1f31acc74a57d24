"""`railwatch.analyze`."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
from pydantic import TypeAdapter, ValidationError

from railwatch.analysis.kind import Kind, Settings
from railwatch.analysis.offline import analyse_recording
from railwatch.api.reading import Recording, opened, read_for
from railwatch.api.result import Result
from railwatch.documents import expectation, unknown_key
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch.recordings import ReadOptions

_Value = TypeVar("_Value")


def analyze(
    kind: str | Kind[Any],
    source: str | PathLike[str] | Recording | npt.ArrayLike,
    /,
    *,
    rate_hz: float | None = None,
    inputs: int | Sequence[int] | None = None,
    scale: float | Sequence[float] | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    section: str | None = None,
    progress: Callable[[int], None] | None = None,
    **settings: Any,
) -> Result:
    """Judge a file, a recording, or an array shaped (n,) or (n, inputs). Raises InputError.

    `rate_hz` is that of an array, or of a file that states none. `inputs` are the channels to read,
    from 1, and `scale` is amperes or volts per recorded unit: one figure, or one for each input.
    `from_s` and `to_s` choose a part; times still count from the first sample. `section` chooses
    from a logger's table, and `progress` is told how many more samples are done.
    The other keywords are the kind's settings, as in a line's file.

    >>> time_s = np.arange(80_000) / 8000
    >>> volts = np.sin(2 * np.pi * 480 * time_s) * (8 * time_s % 1 < 0.5)
    >>> analyze("trc", volts, rate_hz=8000, carrier_hz=480).mark
    'sound'
    >>> analyze("trc", volts, rate_hz=8000, min_level_v=0.6, from_s=2).findings[0].type
    'level_low'
    >>> analyze("trc", volts, rate_hz=8000, carier_hz=480)
    Traceback (most recent call last):
    railwatch.errors.InputError: carier_hz: unknown key; did you mean carrier_hz?
    """
    kind = kind if isinstance(kind, Kind) else load_kind(kind)
    chosen, rate_hz = checked_settings(kind.settings, settings), _checked("rate_hz", rate_hz, float)
    if isinstance(source, str | PathLike):
        options = ReadOptions(rate_hz=rate_hz)
        source, rate_hz = read_for(kind, chosen, Path(source), options, section), None
    elif section is not None:
        raise InputError("section chooses from a logger's table, so it needs that table's path")
    return Result(
        analyse_recording(
            kind,
            chosen,
            opened(source, rate_hz),
            inputs=_checked("inputs", _listed(inputs), list[int]) or (),
            scale=_checked("scale", _listed(scale), list[float]),
            from_s=_checked("from_s", from_s, float),
            to_s=_checked("to_s", to_s, float),
            progress=progress,
        )
    )


def checked_settings(
    model: type[Settings], given: dict[str, Any], spelt: Callable[[str], str] = str
) -> Settings:
    """Build settings, or raise InputError that names each mistake as the user `spelt` its key."""
    try:
        return model.model_validate({name: _plain(value) for name, value in given.items()})
    except ValidationError as error:
        mistakes = []
        for mistake in error.errors():
            name, *inner = map(str, mistake["loc"] or [""])
            if mistake["type"] == "extra_forbidden" and not inner:
                text = unknown_key(name, model)
            else:
                text = (
                    "this option is required"
                    if mistake["type"] == "missing"
                    else expectation(mistake)
                )
            mistakes.append(f"{spelt(name)}: {text}" if name else text)
        raise InputError("\n".join(mistakes)) from error


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _listed(value: object) -> object:
    value = _plain(value)
    return value if value is None or isinstance(value, list | tuple | range) else [value]


def _checked(name: str, value: object, expected: type[_Value]) -> _Value | None:
    try:
        return None if value is None else TypeAdapter(expected).validate_python(_plain(value))
    except ValidationError as error:
        raise InputError(f"{name}: {expectation(error.errors()[0])}") from error
