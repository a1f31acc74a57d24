"""Small lines and batches for the streaming tests."""

import numpy as np
import yaml

from railwatch.analysis.messages import Batch
from railwatch.config import load_line

START_S = 1_700_000_000.0


def make_batch(samples=((0.5, -0.25, 1.0),), **changes):
    fields = {
        "line": "west",
        "section": "1П",
        "channel": "rx",
        "stream": "s1",
        "first_sample": 0,
        "start_s": START_S,
        "rate_hz": 8000.0,
        "samples": np.atleast_2d(np.asarray(samples, dtype=np.float32)),
    }
    return Batch(**fields | changes)


def write_line(folder, sections, line="west", **others):
    """Write a line from a dict of section id to channels, and return its path and its contents."""
    content = {
        "version": 1,
        "line": line,
        "crews": [{"id": "crew"}],
        "sections": [
            {"id": name, "start_km": km, "end_km": km + 1, "crew": "crew", "channels": channels}
            for km, (name, channels) in enumerate(sections.items())
        ],
        **others,
    }
    path = folder / f"{line}.yaml"
    path.write_text(yaml.safe_dump(content, allow_unicode=True), encoding="utf-8")
    return path, load_line(path)
