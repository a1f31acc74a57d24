"""Keeps `railwatch.alsn.channel` importable. The kind is `railwatch.kinds.alsn`."""
