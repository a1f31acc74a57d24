"""The kinds of signal. Each is an entry point in the group `railwatch.kinds`."""

from importlib.metadata import entry_points
from typing import Any

from railwatch.analysis.advice import Advice
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Kind
from railwatch.errors import InputError
from railwatch.line.advice import LINE_ADVICE

_ENTRY_POINTS = {point.name: point for point in entry_points(group="railwatch.kinds")}
KIND_NAMES = tuple(_ENTRY_POINTS)


def load_kind(name: str) -> Kind[Any]:
    """Import a kind when it is first needed, so that a command pays only for those it uses."""
    if name not in KIND_NAMES:
        raise InputError(f"unknown kind {name!r}; expected one of {', '.join(KIND_NAMES)}")
    kind: Kind[Any] = _ENTRY_POINTS[name].load()
    return kind


def advice_for(kind_name: str, finding_type: str, cause: str | None = None) -> Advice:
    """Return what to tell a crew about a finding of an analyser, of the data or of the line."""
    general = DATA_ADVICE | LINE_ADVICE
    advice = general if finding_type in general else load_kind(kind_name).advice
    return advice.get(f"{finding_type}.{cause}") or advice[finding_type]
