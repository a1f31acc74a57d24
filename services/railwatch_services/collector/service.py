"""The collector's process: source, spool and sender, each in its thread."""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence

from railwatch_services.collector.intake import Intake
from railwatch_services.collector.sender import Sender
from railwatch_services.collector.spool import Message, Spool

# How long a stopping collector goes on sending. What is left stays in the spool.
_FAREWELL_S = 5.0
_POLL_S = 0.05

log = logging.getLogger(__name__)


async def collect(
    messages: Iterable[Message],
    intake: Intake,
    spool: Spool,
    sender: Sender,
    stopping: asyncio.Event,
) -> None:
    """Return when the source has ended and all is delivered, or soon after `stopping` is set."""
    if spool.count:
        log.info("%d batches wait in the spool from before", spool.count)
    recording = asyncio.create_task(asyncio.to_thread(intake.record, messages))
    storing = asyncio.create_task(asyncio.to_thread(intake.store, sender.wake))
    sending = asyncio.create_task(asyncio.to_thread(sender.run))
    threads = [recording, storing, sending]
    told = asyncio.create_task(stopping.wait())
    await asyncio.wait([told, *threads], return_when=asyncio.FIRST_COMPLETED)
    while not (stopping.is_set() or _failed(threads) or (storing.done() and spool.count == 0)):
        await asyncio.wait([sending], timeout=_POLL_S)
    told.cancel()

    intake.stop.set()
    await asyncio.wait([recording, storing])
    deadline_s = time.monotonic() + _FAREWELL_S
    while spool.count and not sending.done() and time.monotonic() < deadline_s:
        await asyncio.wait([sending], timeout=_POLL_S)
    sender.stop.set()
    await asyncio.wait([sending])
    log.info("sent %d batches; %d wait in the spool", sender.sent, spool.count)
    await asyncio.gather(*threads)


def _failed(threads: Sequence[asyncio.Task[None]]) -> bool:
    return any(thread.done() and thread.exception() for thread in threads)
