"""A card that does not run at the rate that it was asked for."""

import os
import sys
import threading
import time

import numpy as np
import pytest

from railwatch.recordings import ReadOptions
from railwatch_services.collector.arrival import ArrivalRate
from tests.collector.running import Running
from tests.support.batches import write_line


def verdicts(rates_hz, period_s=0.125, stalled=(), waited=True):
    """Deliver a second at each rate, a little late each time. Return the verdict after each."""
    rng, now_s, frames, found = np.random.default_rng(1), 0.0, 0.0, []
    arrival = ArrivalRate(8000, lambda: now_s)
    for second, rate_hz in enumerate(rates_hz):
        for due_s in second + np.arange(period_s, 1.001, period_s):
            frames += rate_hz * period_s
            now_s = max(now_s, due_s + rng.exponential(0.005))
            if second not in stalled:
                arrival.observe(round(frames), waited)
        found.append(arrival.wrong_hz)
    return found


@pytest.mark.parametrize("period_s", [0.01, 0.125, 0.5])
@pytest.mark.parametrize("rate_hz", [48_000, 16_000, 8707, 4000])
def test_another_rate_is_known_within_four_seconds(rate_hz, period_s):
    assert verdicts([rate_hz] * 4, period_s)[-1] == pytest.approx(rate_hz, rel=0.03)


def test_a_small_error_takes_longer_and_the_right_rate_ends_the_fault():
    found = verdicts([8240] * 35 + [8000] * 10)
    assert (found[20], found[34], found[-1]) == (None, pytest.approx(8240, rel=0.005), None)


def test_a_crystal_a_stalled_reader_and_a_poured_file_are_no_other_rate():
    assert not any(verdicts([8000.8] * 120, stalled={1, 10, 11, 12, 13, 50}))
    assert not any(verdicts([200_000] * 10, waited=False))


def test_48_khz_under_rate_8000_is_a_fault_of_the_data_and_no_train(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    done = threading.Event()

    def card():
        began_s = time.monotonic()
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            while not done.wait(0.1 - (time.monotonic() - began_s) % 0.1):
                card.sent, first = round((time.monotonic() - began_s) * 48_000), card.sent
                time_s = np.arange(first, card.sent) / 48_000
                keyed = np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5)
                pipe.write((30_000 * keyed).astype("<i2").tobytes())

    card.sent = 0
    _, line = write_line(tmp_path, {"a": [{"id": "rx", "kind": "trc"}]})
    with os.fdopen(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with Running(line, stdin=True, read=ReadOptions(rate_hz=8000)) as running:
            (writer := threading.Thread(target=card, daemon=True)).start()
            running.wait_for_fault("a", "not the stated 8000")
            done.set()
            writer.join()
    assert [finding.type for finding in running.findings()] == ["data_rate_mismatch"]
    assert running.dropped()["wrong_rate"]
