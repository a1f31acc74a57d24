"""Joins several sources into one run of batches, and keeps what they have to say of themselves."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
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


def join(sources: Sequence[Source], outlet: Outlet, stop: threading.Event) -> Iterator[Batch]:
    """Yield batches as their sources give them, until all have ended. One's error stops all."""
    for item in sources[0] if len(sources) == 1 else _in_threads(sources, stop):
        if isinstance(item, Batch):
            yield item
        else:
            outlet.flush()
            item.set()


def _in_threads(sources: Sequence[Source], stop: threading.Event) -> Source:
    items: queue.Queue[Batch | threading.Event | Exception | None]
    items = queue.Queue(_MAX_QUEUED_BATCHES)

    def pump(source: Source) -> None:
        try:
            for item in source:
                items.put(item)
        except Exception as error:
            items.put(error)
        items.put(None)

    for source in sources:
        threading.Thread(target=pump, args=[source], daemon=True).start()
    failure = None
    for _ in sources:
        while (item := items.get()) is not None:
            if isinstance(item, Exception):
                failure = failure or item
                stop.set()
            else:
                yield item
    if failure:
        raise failure
