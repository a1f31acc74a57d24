"""What a test needs from the machine. Without it a test skips, and in CI it fails."""

import os
import shutil
import socket
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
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


def find_outside_data(relative):
    """Return a file by another author from the folder that RAILWATCH_TEST_DATA names, or None."""
    folder = os.environ.get("RAILWATCH_TEST_DATA")
    return path if folder and (path := Path(folder) / relative).exists() else None


def outside_data(relative):
    """Return such a file or skip. They are not ours to ship, so even CI may lack them."""
    return find_outside_data(relative) or pytest.skip(f"RAILWATCH_TEST_DATA has no {relative}")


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
