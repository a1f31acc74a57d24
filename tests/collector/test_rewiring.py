"""A live recorder under a changed line."""

import os
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.recordings import ReadOptions
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.sources import SourceOptions, Sources
from tests.support.batches import write_line
from tests.support.environment import wait_until


def test_inputs_stay_in_their_places_when_the_change_falls_inside_a_frame(tmp_path, monkeypatch):
    def line(**inputs):
        rx = {"id": "rx", "kind": "trc"}
        return write_line(tmp_path, {name: [rx | {"inputs": n}] for name, n in inputs.items()})[1]

    frames = np.tile(np.array([1000, 2000], "<i2"), 800).tobytes()
    reading, writing = os.pipe()
    monkeypatch.setattr(sys, "stdin", os.fdopen(reading))
    options = SourceOptions(stdin=True, pcm_channels=2, read=ReadOptions(rate_hz=8000))
    outlet, got = Outlet(), []
    sources = Sources(line(a=1), options, threading.Event(), outlet)
    taking = threading.Thread(target=got.extend, args=[sources.batches()], daemon=True)
    with closing(sys.stdin), os.fdopen(writing, "wb", buffering=0) as recorder:
        taking.start()
        recorder.write(frames + frames[:2])
        wait_until(lambda: outlet.unread, "the unfinished frame")
        with pytest.raises(InputError, match="needs input 3"):
            sources.prepare(line(a=1, b=3))
        sources.prepare(line(a=1, b=2))()
        wait_until(lambda: got and got[-1].last, "the first stream to end")
        recorder.write(frames[2:])
        recorder.close()
        taking.join(60)

    for section, level, count in ("a", 1000, 1600), ("b", 2000, 800):
        samples = np.hstack([batch.samples[0] for batch in got if batch.section == section])
        assert np.array_equal(samples * 32768, np.full(count, level))
