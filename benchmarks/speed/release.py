"""The costliest kinds against release 1's. Both play the same samples, in processes by turns."""

import itertools
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from benchmarks.speed.channels import DURATION_S
from benchmarks.speed.signals import seconds_of
from benchmarks.speed.timing import duration, print_table
from tests.support.release import RELEASE_1, release_1_environment

KINDS = ("traction", "probe", "hump")
TURNS = 3


def report() -> None:
    """Print the table."""
    heads = ["Kind", "CPU for 1 s", "In release 1", "Share"]
    print_table("Against release 1", heads, map(_row, KINDS))


def _row(kind_name: str) -> list[str]:
    now_s = then_s = math.inf
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "seconds.npy"
        np.save(path, list(itertools.islice(seconds_of(kind_name), DURATION_S)))
        for _ in range(TURNS):
            now_s = min(now_s, _play(kind_name, path, {}))
            then_s = min(then_s, _play(kind_name, path, release_1_environment()))
    return [f"`{kind_name}`", duration(now_s), duration(then_s), f"{now_s / then_s:.2f}"]


def _play(kind_name: str, path: Path, environment: Mapping[str, str]) -> float:
    command = [sys.executable, "-P", Path(__file__).with_name("play.py"), kind_name, path]
    played = subprocess.check_output(command, env={**os.environ, **environment}, text=True)
    second_s, package = played.split(maxsplit=1)
    assert (RELEASE_1 in package) == bool(environment), f"the wrong release ran: {package}"
    return float(second_s)
