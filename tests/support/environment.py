"""What a test needs from the machine. Without it a test skips, and in CI it fails."""

import os
import shutil
import socket
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE_DATA = ROOT.parent / "shared" / "data"
RAILWATCH = [sys.executable, "-m", "railwatch_services"]


def unavailable(reason):
    if os.environ.get("RAILWATCH_NO_SKIPS"):
        pytest.fail(f"CI must not skip: {reason}")
    pytest.skip(reason)


def require_program(*names):
    """Return the path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    return unavailable(f"{names[0]} is not installed")


def outside_data(relative):
    """Return a recording by another author. They are not ours to ship, so even CI may lack them."""
    path = OUTSIDE_DATA / relative
    if not path.exists():
        pytest.skip(f"{path} is absent")
    return path


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_until(condition, what, timeout_s=90.0):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out after {timeout_s:g} s waiting for {what}")
        time.sleep(0.1)
    return value
