"""Reads the files that recorders, oscilloscopes and spreadsheets write."""

from railwatch.recordings.audio import write_wav
from railwatch.recordings.formats import open_recording
from railwatch.recordings.recording import Block, ReadOptions, Recording

__all__ = ["Block", "ReadOptions", "Recording", "open_recording", "write_wav"]
