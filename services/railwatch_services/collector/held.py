"""Sends a logger's readings as batches of held samples."""

import dataclasses
import math
from collections.abc import Collection, Iterator

import numpy as np
import numpy.typing as npt

from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig
from railwatch.readings import HELD_RATE_HZ, Hold
from railwatch_services.collector.streams import ending, new_stream

# A short stretch is cut as it would be live. Months go in longer batches, to play quickly.
_MOST_ROUNDS = 500
_LONGEST_BATCH_S = 3600.0


class HeldChannel:
    """One channel's stream. Its readings outlast the stream's end, and begin the next."""

    def __init__(
        self, line: str, section: str, config: ChannelConfig, heartbeat_s: float | None
    ) -> None:
        self.place = section, config.id
        self._line, self._scale, self._heartbeat_s = line, config.scale[0], heartbeat_s
        self._hold: Hold | None = None
        self._stream = new_stream()
        self._latest: Batch | None = None

    @property
    def played_s(self) -> float:
        """Up to when it has been sent."""
        return self._hold.taken_until_s if self._hold else -math.inf

    @property
    def due_s(self) -> float:
        """From when it has something to send."""
        return self._hold.due_s if self._hold else math.inf

    def add(self, times_s: npt.ArrayLike, values: npt.ArrayLike) -> None:
        """Take readings in order. Of those before `played_s`, only the last has any effect."""
        if self._hold is None:
            # On whole seconds, so that every channel's samples fall on the same grid.
            self._hold = Hold(math.floor(np.min(times_s)), self._heartbeat_s)
        self._hold.add(times_s, np.asarray(values) * self._scale)

    def until(self, until_s: float) -> Iterator[Batch]:
        """Yield what is held up to this time."""
        if self._hold is None:
            return
        for first, samples in self._hold.take(until_s):
            start_s = self._hold.origin_s + first / HELD_RATE_HZ
            names = self._line, *self.place, self._stream
            self._latest = Batch(*names, first, start_s, HELD_RATE_HZ, samples)
            yield self._latest

    def end(self, forget: bool = False) -> Iterator[Batch]:
        """End the stream where it has been played to: if its readings stopped, that shows."""
        if self._latest and self._hold:
            yield dataclasses.replace(
                ending(self._latest), first_sample=self._hold.next_sample, start_s=self.played_s
            )
        self._stream, self._latest = new_stream(), None
        if forget:
            self._hold = None


def rounds(channels: Collection[HeldChannel], until_s: float, batch_s: float) -> Iterator[float]:
    """Yield the times up to which to play all the channels in turn, so that none runs ahead."""
    began_s = min((channel.due_s for channel in channels), default=math.inf)
    step_s = min(max(batch_s, (until_s - began_s) // _MOST_ROUNDS), _LONGEST_BATCH_S)
    end_s = -math.inf
    while end_s < until_s and began_s < until_s:
        due_s = max(end_s, min(channel.due_s for channel in channels))
        # A remnant joins the batch before it.
        end_s = until_s if due_s + 1.5 * step_s > until_s else due_s + step_s
        yield end_s
