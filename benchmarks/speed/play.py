"""Prints a channel's CPU time for a second of these samples. It runs on any release."""

import sys
import time

import numpy as np

import railwatch
from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch
from railwatch.kinds import load_kind

ROUNDS = 4


def main(kind_name: str, path: str) -> None:
    """The file's first axis counts the seconds."""
    kind, seconds = load_kind(kind_name), np.load(path)
    rate_hz = seconds.shape[-1]
    batches = [
        Batch("line", "section", "channel", "stream", n * rate_hz, n, rate_hz, samples)
        for n, samples in enumerate(seconds)
    ]
    times_s = []
    for _ in range(ROUNDS):
        start_s, channel = time.process_time(), Channel(kind, kind.settings())
        results = [result for batch in batches for result in channel.process(batch)]
        times_s.append(time.process_time() - start_s)
        assert any(result.measurements for result in results)
    print(min(times_s) / len(batches), railwatch.__file__)


if __name__ == "__main__":
    main(*sys.argv[1:])
