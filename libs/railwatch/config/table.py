"""Turns a table with a row for each channel into a line's file."""

import os
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from railwatch.analysis.kind import Flag
from railwatch.config.cells import cell_value
from railwatch.config.channel import ChannelConfig
from railwatch.config.doubts import doubts_about
from railwatch.config.model import CrewConfig, LineConfig, SectionConfig
from railwatch.documents import MAX_DOCUMENT_BYTES, Place, mistakes_of, suggestion
from railwatch.errors import InputError
from railwatch.kinds import KIND_NAMES, all_kinds, load_kind
from railwatch.names import appearance
from railwatch.recordings.sheets import Sheet, column_name, read_sheet
from railwatch.wording import LANGUAGES, Text

FIRST_LINE = (
    "# Made by `railwatch import`, which replaces this file while it starts with this line.\n"
)
DEFAULT_CREW = "crew"

_REQUIRED = ("section", "kind", "start_km", "end_km")
_MISTAKES_SHOWN = 50
# Columns that may also be headed in words, in any language.
_HEADINGS = {
    "section": (Text("Section"), Text("Track circuit")),
    "channel": (Text("Channel"),),
    "crew": (Text("Crew"),),
    "kind": (Text("Kind", "of signal"),),
    "start_km": (Text("Start, km"),),
    "end_km": (Text("End, km"),),
    "inputs": (Text("Inputs"), Text("Input")),
    "note": (Text("Notes"), Text("Note"), Text("Remarks"), Text("Comment")),
}


def _keys(model: type[BaseModel], *nested: str, id_column: str = "") -> dict[str, str]:
    """Return a part's keys by the names of their columns."""
    return {
        id_column if key == "id" else key: key for key in model.model_fields if key not in nested
    }


_CHANNEL = _keys(ChannelConfig, "settings", id_column="channel")
_SECTION = _keys(SectionConfig, "channels", id_column="section")
_CREW = {"language": "language", "crew_name": "name"}
_LINE = _keys(LineConfig, "version", "line", "name", "crews", "sections", "simulation")


@dataclass(frozen=True)
class Imported:
    """The file's text, what it holds, and what looks like a slip."""

    text: str
    line: LineConfig
    warnings: list[str]


def import_table(
    path: Path,
    line_id: str,
    folder: Path,
    ignored: Collection[str] = (),
    encoding: str | None = None,
) -> Imported:
    """Make the file that is to stand in `folder`. An InputError names each mistake's row."""
    known = _known_columns()
    try:
        sheet = read_sheet(
            path,
            lambda cells: sum(column_name(cell) in known for cell in cells),
            encoding,
            4 * MAX_DOCUMENT_BYTES,
        )
        columns = _columns(sheet, known, {column_name(name) for name in ignored})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    draft = _Draft(line_id, Path(os.path.relpath(path.parent, folder)))
    for number, cells in sheet.rows:
        draft.add_row(number, {name: cells[at] for at, name in columns.items() if cells[at]})
    line = draft.check(folder)
    if line is None:
        shown = [f"{path}: {text}" for _, text in sorted(set(draft.mistakes))]
        if len(shown) > _MISTAKES_SHOWN:
            shown[_MISTAKES_SHOWN:] = [f"and {len(shown) - _MISTAKES_SHOWN} more"]
        raise InputError("\n".join(shown))
    warnings = [
        f"row {draft.row_of(d.section)}: " * bool(d.section) + d.message for d in doubts_about(line)
    ]
    return Imported(draft.text(), line, warnings)


def _known_columns() -> dict[str, str]:
    known: dict[str, str] = {}
    for kind in all_kinds():
        for key, about in kind.settings.model_fields.items():
            flags = [column_name(each.name) for each in about.metadata if isinstance(each, Flag)]
            known |= dict.fromkeys([key, f"settings_{key}", *flags], key)
    for key, headings in _HEADINGS.items():
        known |= {column_name(text[language]): key for text in headings for language in LANGUAGES}
    return known | {name: name for name in (*_CHANNEL, *_SECTION, *_CREW, *_LINE)}


def _columns(sheet: Sheet, known: dict[str, str], ignored: set[str]) -> dict[int, str]:
    columns, problems = {}, []
    for index, heading in enumerate(sheet.header):
        name = column_name(heading)
        if name in ignored or heading in ("№", "#"):
            continue
        if name in known:
            columns[index] = known[name]
        elif any(cells[index] for _, cells in sheet.rows):
            hint = suggestion(name, known) or "name it after a key or a setting, or give --ignore"
            problems.append(f"column {index + 1}, {heading!r:.80}, is unknown; {hint}")
    problems += [
        f"two columns mean {n}" for n, times in Counter(columns.values()).items() if times > 1
    ]
    if missing := [name for name in _REQUIRED if name not in columns.values()]:
        problems = [f"expected a header with {', '.join(_REQUIRED)}; found no {', '.join(missing)}"]
    if problems:
        raise InputError(f"row {sheet.header_row}: " + "; ".join(problems))
    if not sheet.rows:
        raise InputError("there are no rows below the header")
    return columns


@dataclass
class _Part:
    """Some keys of the file, and the row that gave each."""

    row: int
    values: dict[str, Any]
    rows: dict[str, int] = field(default_factory=dict)


class _Draft:
    def __init__(self, line_id: str, table_folder: Path) -> None:
        self.mistakes: list[tuple[int, str]] = []
        self._folder = table_folder
        self._line = _Part(0, {"version": 1, "line": line_id})
        self._crews: dict[str, _Part] = {}
        self._sections: dict[str, _Part] = {}
        self._channels: dict[str, list[_Part]] = {}
        self._notes: dict[str, list[str]] = {}
        self._latest = ""
        # Cells that were refused here, and that the model would report again as missing.
        self._refused: set[tuple[int, str]] = set()

    def add_row(self, row: int, cells: dict[str, str]) -> None:
        # Merged cells leave a section's further rows blank.
        continues = not cells.keys() & {"start_km", "end_km"}
        name = cells.get("section") or (self._latest if continues else "")
        if not name:
            self._refuse(row, "section", "expected a name")
            return
        self._latest, note = name, cells.pop("note", None)
        self._notes.setdefault(name, []).extend([" ".join(note.split())] if note else [])
        section = self._sections.setdefault(name, _Part(row, {"id": name}))
        self._take(section, SectionConfig, _SECTION, row, cells)
        self._take(self._line, LineConfig, _LINE, row, cells)
        if cells.keys() & _CREW.keys():
            crew = section.values.get("crew", DEFAULT_CREW)
            part = self._crews.setdefault(crew, _Part(row, {"id": crew}))
            self._take(part, CrewConfig, _CREW, row, cells)
        self._add_channel(self._channels.setdefault(name, []), row, cells)

    def _add_channel(self, channels: list[_Part], row: int, cells: dict[str, str]) -> None:
        kind = cells.get("kind", "").lower()
        kind = next((name for name in KIND_NAMES if appearance(name) == appearance(kind)), kind)
        same = sum(channel.values.get("kind") == kind for channel in channels)
        cells.setdefault("channel", f"{kind}-{same + 1}" if same else kind or "channel")
        cells |= {"kind": kind} if kind else {}
        channel, settings = _Part(row, {}), _Part(row, {})
        self._take(channel, ChannelConfig, _CHANNEL, row, cells)
        channels.append(channel)
        if kind in KIND_NAMES:
            model = load_kind(kind).settings
            self._take(settings, model, _keys(model), row, cells)
            for column in cells:
                self._refuse(row, column, f"the kind {kind} has no such setting; leave it empty")
            channel.values |= {"settings": settings.values} if settings.values else {}

    def _take(
        self,
        part: _Part,
        model: type[BaseModel],
        keys: dict[str, str],
        row: int,
        cells: dict[str, str],
    ) -> None:
        """Move the cells that belong to this part out of the row."""
        for column, key in keys.items():
            if (cell := cells.pop(column, None)) is None:
                continue
            try:
                value = cell_value(cell, key, model.model_fields[key].annotation, self._folder)
            except ValueError as error:
                self._refuse(row, column, str(error))
                continue
            first_row = part.rows.setdefault(key, row)
            if part.values.setdefault(key, value) != value:
                self._refuse(
                    row, column, f"found {value!r}, but row {first_row} has {part.values[key]!r}"
                )

    def _refuse(self, row: int, column: str, text: str) -> None:
        if (row, column) not in self._refused:
            self._refused.add((row, column))
            self.mistakes.append((row, f"{f'row {row}, ' if row else '--'}{column}: {text}"))

    def row_of(self, section: str | None) -> int:
        return self._sections[section].row if section else 0

    def check(self, folder: Path) -> LineConfig | None:
        for name, section in self._sections.items():
            crew = section.values.setdefault("crew", DEFAULT_CREW)
            self._crews.setdefault(crew, _Part(section.row, {"id": crew}))
            section.values["channels"] = [channel.values for channel in self._channels[name]]
            # The model looks at these only once every channel is right.
            start_km, end_km = map(section.values.get, ("start_km", "end_km"))
            if (
                isinstance(start_km, int | float)
                and isinstance(end_km, int | float)
                and end_km <= start_km
            ):
                self._refuse(
                    section.rows["end_km"], "end_km", f"expected more than start_km ({start_km:g})"
                )
        content = self._line.values | {
            "crews": [crew.values for crew in self._crews.values()],
            "sections": [section.values for section in self._sections.values()],
        }
        try:
            line = LineConfig.model_validate(content, context={"folder": folder})
        except ValidationError as error:
            for place, text in mistakes_of(error, LineConfig):
                self._refuse(
                    *self._cell_at(place), text.replace("this key is required", "expected a value")
                )
            return None
        return None if self.mistakes else line

    def _cell_at(self, place: Place) -> tuple[int, str]:
        part, what = self._line, "line"
        match place:
            case ("sections", int(section), "channels", int(channel), *_):
                part, what = list(self._channels.values())[section][channel], "channel"
            case ("sections", int(section), *_):
                part, what = list(self._sections.values())[section], "section"
            case ("crews", int(crew), *_):
                part, what = list(self._crews.values())[crew], "crew"
        key = next((step for step in reversed(place) if isinstance(step, str)), "")
        return part.rows.get(key, part.row), what if key in ("id", "channels", "sections") else key

    def text(self) -> str:
        lines = [FIRST_LINE, _block(self._line.values, ""), "\ncrews:\n"]
        lines += [_item(crew.values, "  ") for crew in self._crews.values()]
        lines.append("\nsections:")
        for name, section in self._sections.items():
            keys = {key: value for key, value in section.values.items() if key != "channels"}
            notes = ("".join(filter(str.isprintable, note)) for note in self._notes[name])
            lines += ["\n", *(f"  # {note}\n" for note in dict.fromkeys(notes))]
            lines += [_item(keys, "  "), "    channels:\n"]
            lines += [_item(channel, "      ") for channel in section.values["channels"]]
        return "".join(lines)


def _block(values: dict[str, Any], indent: str) -> str:
    """Write a key to a line, with lists and settings in brackets."""
    return "".join(f"{indent}{key}: {_flow(value)}\n" for key, value in values.items())


def _flow(value: Any) -> str:
    listed = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=1 << 20
    )
    return listed.strip()[1:-1]


def _item(values: dict[str, Any], indent: str) -> str:
    return f"{indent}- {_block(values, indent + '  ').lstrip()}"
