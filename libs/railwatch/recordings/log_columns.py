"""Tells a log's columns by their headings, in any of our languages."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal

from railwatch.errors import InputError
from railwatch.recordings.sheets import column_name
from railwatch.recordings.units import Unit, stated_unit
from railwatch.wording import LANGUAGES, Text

Role = Literal["time", "date", "section", "level", "limit"]

_HEADINGS: dict[Role, Text] = {
    "time": Text("time|time s|timestamp|datetime|date time|date and time", "a log's headings"),
    "date": Text("date|day", "a log's headings"),
    "section": Text("section|track circuit|circuit", "a log's headings"),
    "level": Text("level|voltage|clear level|receiver voltage", "a log's headings"),
    "limit": Text("min level|limit|norm|minimum|lower limit", "a log's headings"),
}
_NAMES_IN_ERRORS = {"time": "time", "section": "section", "level": "level_v"}


@cache
def _roles() -> dict[str, Role]:
    return {
        column_name(heading): role
        for role, headings in _HEADINGS.items()
        for language in LANGUAGES
        for heading in headings[language].split("|")
    }


def heading_unit(heading: str) -> Unit | None:
    """Return the unit that ends a heading such as `level_mv` or `Норма, В`."""
    _, _, last = column_name(heading).rpartition("_")
    return stated_unit(last)


def role_of(heading: str, given: Mapping[Role, str]) -> Role | None:
    """Return what a column holds. `given` has the headings that the user named for some roles."""
    name = column_name(heading)
    for role, named in given.items():
        if name == column_name(named):
            return role
    found = _roles().get(name.rpartition("_")[0] if heading_unit(heading) else name)
    return None if found in given else found


def find_columns(header: Sequence[str], row: int, given: Mapping[Role, str]) -> dict[Role, int]:
    """Return each role's place, or raise InputError unless the needed ones stand there once."""
    roles = [role_of(heading, given) for heading in header]
    places: dict[Role, int] = {role: place for place, role in enumerate(roles) if role}
    for role in places:
        if roles.count(role) > 1:
            raise InputError(
                f"line {row} names the column {_NAMES_IN_ERRORS.get(role, role)} twice; "
                f"choose one with --column {role}=HEADING"
            )
    for role, heading in given.items():
        if role not in places:
            raise InputError(f"--column: no heading on line {row} is {heading!r}")
    found = {*places, *(["time"] if "date" in places else [])}
    if missing := [name for role, name in _NAMES_IN_ERRORS.items() if role not in found]:
        raise InputError(
            f"expected a header with the columns time, section, level_v; found no "
            f"{', '.join(missing)}. Name other headings as in --column level=HEADING"
        )
    return places
