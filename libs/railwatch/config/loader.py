"""Finds and reads lines' files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from railwatch.config.model import LineConfig
from railwatch.documents import load_document
from railwatch.errors import InputError


def load_line(path: Path) -> LineConfig:
    """Read and check one line's file."""
    return load_document(path, LineConfig)


def load_lines(paths: Iterable[Path]) -> list[LineConfig]:
    """Read the given files, and every YAML file in the given folders."""
    lines: list[LineConfig] = []
    sources: dict[str, Path] = {}
    for file in (file for path in paths for file in _line_files(path)):
        line = load_line(file)
        if line.line in sources:
            raise InputError(f"{file}: line {line.line!r} is already in {sources[line.line]}")
        sources[line.line] = file
        lines.append(line)
    return lines


def pick_line(lines: Sequence[LineConfig], line_id: str | None) -> LineConfig:
    """Return the named line, or the only one."""
    matching = [line for line in lines if line_id in (None, line.line)]
    if len(matching) == 1:
        return matching[0]
    known = ", ".join(line.line for line in lines)
    if line_id is None:
        raise InputError(f"the configuration holds several lines ({known}); choose with --line")
    raise InputError(f"there is no line {line_id!r}; the configuration holds {known}")


def _line_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.suffix.lower() in (".yaml", ".yml"))
    if not files:
        raise InputError(f"{path}: the folder holds no .yaml file")
    return files
