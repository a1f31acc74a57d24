import contextlib
import socket
from pathlib import Path

import pytest

from tests.support.environment import unavailable
from tests.support.kafka import broker  # noqa: F401

_LISTEN = "0A"


@pytest.fixture
def listening():
    """Return a function that lists the TCP addresses on which one of our processes listens."""
    if not Path("/proc/self/net/tcp").exists():
        unavailable("listing a process's sockets needs Linux")

    def addresses(process):
        folder, held = Path(f"/proc/{process.pid}"), set()
        for descriptor in (folder / "fd").iterdir():
            with contextlib.suppress(OSError):
                held.add(str(descriptor.readlink()))
        tables = [path.read_text().splitlines()[1:] for path in (folder / "net").glob("tcp*")]
        rows = [row.split() for table in tables for row in table]
        return [_text(r[1]) for r in rows if r[3] == _LISTEN and f"socket:[{r[9]}]" in held]

    return addresses


def _text(address):
    host, port = address.split(":")
    return (
        f"{socket.inet_ntoa(bytes.fromhex(host)[::-1]) if len(host) == 8 else host}:{int(port, 16)}"
    )
