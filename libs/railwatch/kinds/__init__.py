"""The kinds of signal. Each is an entry point in the group `railwatch.kinds`."""

import logging
import re
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from railwatch.analysis.advice import Advice
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Kind
from railwatch.errors import InputError
from railwatch.line.advice import LINE_ADVICE

_log = logging.getLogger(__name__)
# A kind's name becomes a command, and a part of its metrics' names.
_NAME = re.compile("[a-z][a-z0-9_]*")


def _claims() -> dict[str, list[EntryPoint]]:
    """Railwatch's own kinds come first, so that installing a package never replaces one."""

    def rank(point: EntryPoint) -> str:
        return "" if point.module.startswith(f"{__name__}.") else _package(point)

    claims: dict[str, list[EntryPoint]] = {}
    for point in sorted(entry_points(group=__name__), key=rank):
        claims.setdefault(point.name, []).append(point)
    return claims


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


_CLAIMS = _claims()
KIND_NAMES = tuple(_CLAIMS)


def load_kind(name: str) -> Kind[Any]:
    """Import a kind when it is first needed, so that a command pays only for those it uses."""
    if name not in KIND_NAMES:
        raise InputError(f"unknown kind {name!r}; expected one of {', '.join(KIND_NAMES)}")
    kind = _load(name)
    if isinstance(kind, str):
        raise InputError(kind)
    return kind


@cache
def all_kinds() -> tuple[Kind[Any], ...]:
    """Return every kind that loads, and log a warning that names each of the others."""
    loaded = [_load(name) for name in KIND_NAMES]
    for failure in loaded:
        if isinstance(failure, str):
            _log.warning("Left out: %s", failure)
    return tuple(kind for kind in loaded if isinstance(kind, Kind))


@cache
def _load(name: str) -> Kind[Any] | str:
    """Return the kind, or why there is none."""
    point, *rivals = _CLAIMS[name]
    for rival in rivals:
        _log.warning(
            "Left out: the kind %r of the package %s, since %s has a kind of that name",
            *(name, _package(rival), _package(point)),
        )
    failure = f"the kind {name!r} of the package {_package(point)} failed to load"
    if not _NAME.fullmatch(name):
        return f"{failure}: expected a name of small letters, digits and underscores"
    try:
        kind = point.load()
    except (Exception, SystemExit) as error:
        return f"{failure}: {type(error).__name__}: {error}"
    if not isinstance(kind, Kind) or kind.name != name:
        return f"{failure}: expected {point.value} to be a railwatch.Kind named {name!r}"
    return kind


def advice_for(kind_name: str, finding_type: str, cause: str | None = None) -> Advice:
    """Return what to tell a crew about a finding of an analyser, of the data or of the line."""
    general = DATA_ADVICE | LINE_ADVICE
    advice = general if finding_type in general else load_kind(kind_name).advice
    return advice.get(f"{finding_type}.{cause}") or advice[finding_type]
