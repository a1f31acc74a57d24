"""Reads a line's file."""

from collections.abc import Iterable
from pathlib import Path

import yaml

from railwatch.config.model import LineConfig


def load_line(path: Path) -> LineConfig:
    """Read and check one line's file."""
    return LineConfig.model_validate(
        yaml.safe_load(path.read_bytes()), context={"folder": path.parent}
    )


def load_lines(paths: Iterable[Path]) -> list[LineConfig]:
    """Read files, and every line's file in folders."""
    return [load_line(path) for path in paths]
