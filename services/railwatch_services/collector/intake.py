"""Takes messages from a source into the spool, so that a slow disk does not hold up a pipe."""

import threading
import time
from collections.abc import Callable, Iterable

from railwatch_services.collector.spool import Message, Spool

_MAX_QUEUED_BYTES = 16 * 1024 * 1024
_POLL_S = 0.05
# A recorder's channels come one after another. A sync and a request cost as much as ten batches.
_GATHER_S = 0.1


class Intake:
    """`record` and `store` each run in a thread, and both return when the source has ended.

    A `live` source cannot wait, so a full spool drops its oldest. Any other source is held back.
    """

    def __init__(self, spool: Spool, stop: threading.Event, live: bool) -> None:
        self.stop = stop
        self.stored = 0
        self._spool, self._live = spool, live
        self._queued: list[Message] = []
        self._queued_bytes = 0
        self._ended = self._broken = False
        self._changed = threading.Condition()

    def record(self, messages: Iterable[Message]) -> None:
        """Queue the source's messages."""
        try:
            for message in messages:
                with self._changed:
                    while not (self._may_queue() or self.stop.is_set()):
                        self._changed.wait(_POLL_S)
                    self._queued.append(message)
                    self._queued_bytes += len(message.value)
                    if len(self._queued) == 1:
                        self._changed.notify_all()
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def store(self, on_stored: Callable[[], None]) -> None:
        """Write whatever has gathered in one transaction, so that batches share a disk sync."""
        try:
            while messages := self._take():
                self._spool.append(messages)
                on_stored()
                with self._changed:
                    self.stored += len(messages)
                    self._queued_bytes -= sum(len(message.value) for message in messages)
                    self._changed.notify_all()
        finally:
            with self._changed:
                self._broken = not self._ended
                self._changed.notify_all()

    def flush(self) -> None:
        """Return once all that was recorded is in the spool."""
        with self._changed:
            self._changed.wait_for(lambda: not self._queued_bytes or self._broken)
            if self._broken:
                raise RuntimeError("the spool has failed")

    def has_room(self) -> bool:
        """Return whether a source that can wait may go on."""
        # Half stays free, which keeps a waiting replay below the alert for a filling spool.
        return self._queued_bytes + self._spool.size_bytes < self._spool.room_bytes // 2

    def _take(self) -> list[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._queued or self._ended)
        if self._live and self._may_queue():
            time.sleep(_GATHER_S)
        with self._changed:
            messages, self._queued = self._queued, []
        return messages

    def _may_queue(self) -> bool:
        if self._queued_bytes >= min(_MAX_QUEUED_BYTES, self._spool.room_bytes // 8):
            return False
        return self._live or self.has_room()
