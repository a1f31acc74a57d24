"""Reads a table's cell as the value of a key in a line's file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from railwatch.recordings.dialect import Dialect
from railwatch.wording import LANGUAGES, Text

_YES, _NO = Text("yes", "in a table"), Text("no", "in a table")
_TRUTHS = {"+": True, "x": True, "х": True, "✓": True, "true": True, "1": True}
_TRUTHS |= {"-": False, "–": False, "false": False, "0": False}
_KM_AND_METRES = re.compile(r"(\d+) ?\+ ?(\d{3})")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def cell_value(cell: str, key: str, annotation: Any, folder: Path) -> Any:
    """Return the value, or the text itself for the model to refuse. Raises ValueError if in doubt.

    A path is given as from `folder`.
    """
    types = set(_leaves(annotation))
    if _DATE.fullmatch(cell) and not key.endswith("_at"):
        raise ValueError(
            f"found the date {cell}; a spreadsheet makes one of text such as 3-5, unless the "
            "column is formatted as text"
        )
    if tuple in types:
        return _list(cell, types)
    if bool in types:
        words = {w[language]: w is _YES for w in (_YES, _NO) for language in LANGUAGES}
        return (_TRUTHS | words).get(cell.lower(), cell)
    if Path in types:
        return (folder / cell.replace("\\", "/")).as_posix()
    if key.endswith("_km") and (post := _KM_AND_METRES.fullmatch(cell)):
        return float(f"{post[1]}.{post[2]}")
    if types & {int, float}:
        return _number(cell)
    choices = {each.lower(): each for each in types if isinstance(each, str)}
    return choices.get(cell.lower(), cell)


def _leaves(annotation: Any) -> Iterator[Any]:
    """Yield the types and the literal values that an annotation is made of."""
    origin = get_origin(annotation)
    yield origin or annotation
    for part in get_args(annotation):
        if origin is Literal:
            yield from (part, type(part))
        elif isinstance(part, type) or get_origin(part):
            yield from _leaves(part)


def _list(cell: str, types: set[Any]) -> Any:
    cell = cell.strip("[]")
    if float in types:
        # Only a comma between two digits is a decimal one, and only where no point is used.
        parts = re.split(r"[;,\s]+" if "." in cell else r"[;\s]+|,\s+", cell)
    elif int in types:
        span = re.fullmatch(r"(\d{1,3}) ?[-–] ?(\d{1,3})", cell)
        # Where decimals have a comma, a spreadsheet stores 1,2 as the number 1.2.
        parts = re.split(r"[;,.+\s]+", re.sub(r"[.,]0+$", "", cell))
        parts = [*map(str, range(int(span[1]), int(span[2]) + 1))] or parts if span else parts
    else:
        parts = [part.strip() for part in re.split("[;,]", cell)]
    values = [_number(part) if types & {int, float} else part for part in parts if part]
    return values[0] if len(values) == 1 else values


def _number(cell: str) -> int | float | str:
    number = Dialect(";").number(cell)
    if number is None or number != number:
        return cell
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
