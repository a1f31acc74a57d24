"""Tells a recording's format from its content."""

from pathlib import Path

from railwatch.recordings.audio import open_audio
from railwatch.recordings.recording import ReadOptions, Recording


def open_recording(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """Open a recording."""
    return open_audio(Path(path), options or ReadOptions())
