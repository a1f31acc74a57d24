"""Joins several sources into one run of batches, and keeps what they have to say of themselves."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Literal, get_args

from railwatch.analysis.messages import Batch

Loss = Literal[
    "unreadable", "unknown_channel", "out_of_order", "future", "overflow", "bad_file", "wrong_rate"
]
# An event among the batches is set once all before it are safe.
Source = Iterator[Batch | threading.Event]

_MAX_QUEUED_BATCHES = 64

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Outlet:
    """What the sources and the service that takes their batches know of each other."""

    # Returns once every batch that was taken so far would survive a crash.
    flush: Callable[[], None] = lambda: None
    # False while a source that can wait should.
    has_room: Callable[[], bool] = lambda: True
    # By each lasting source's name: what is wrong with it, or None.
    troubles: dict[str, str | None] = field(default_factory=dict)
    dropped: dict[Loss, int] = field(default_factory=lambda: dict.fromkeys(get_args(Loss), 0))
    # Standard input's unfinished frame, which a source leaves to the one that replaces it.
    unread: bytearray = field(default_factory=bytearray)
    _counting: threading.Lock = field(default_factory=threading.Lock)

    @property
    def trouble(self) -> str | None:
        """What is wrong with the first source that does not work."""
        return next((text for text in list(self.troubles.values()) if text), None)

    def report(self, source: str, trouble: str | None) -> None:
        """Note how a source is, and log a change."""
        if trouble and trouble != self.troubles.get(source):
            log.error("%s: %s", source, trouble)
        elif self.troubles.get(source) and not trouble:
            log.info("%s works again", source)
        self.troubles[source] = trouble

    def drop(self, reason: Loss, what: str, count: int = 1) -> None:
        """Count readings, files or reads that are left out. The log names ever fewer of them."""
        with self._counting:
            before = self.dropped[reason]
            self.dropped[reason] += count
        if (before + count).bit_length() > before.bit_length():
            log.warning("dropped (%s, %d so far): %s", reason, before + count, what)


class Junction:
    """Yields batches as its sources give them, until all have ended. One's error stops all."""

    def __init__(self, outlet: Outlet, stop: threading.Event) -> None:
        self._outlet, self._stop = outlet, stop
        self._items: queue.Queue[Batch | threading.Event | Exception | None]
        self._items = queue.Queue(_MAX_QUEUED_BATCHES)
        self._running, self._counting = 0, threading.RLock()

    def add(self, source: Source) -> None:
        """Run a source in a thread of its own. Any thread may add one, at any time."""
        with self._counting:
            self._running += 1
        threading.Thread(target=self._pump, args=[source], daemon=True).start()

    def kept_open(self) -> AbstractContextManager[object]:
        """Keep the run from ending while one source is exchanged for another."""
        return self._counting

    def __iter__(self) -> Iterator[Batch]:
        failure = None
        while self._running:
            if isinstance(item := self._items.get(), Batch):
                yield item
            elif item is None:
                with self._counting:
                    self._running -= 1
            elif isinstance(item, Exception):
                failure = failure or item
                self._stop.set()
            else:
                self._outlet.flush()
                item.set()
        if failure:
            raise failure

    def _pump(self, source: Source) -> None:
        try:
            for item in source:
                self._items.put(item)
        except Exception as error:
            self._items.put(error)
        self._items.put(None)
