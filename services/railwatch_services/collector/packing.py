"""Turns a source's batches into messages, as small as the options allow."""

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from railwatch.analysis.kind import Signal
from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig, LineConfig
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch_services.collector.decimation import Decimator
from railwatch_services.collector.spool import Message
from railwatch_services.collector.streams import Place
from railwatch_services.streaming.batches import encode_batch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Packing:
    """`lowest_rates_hz` names the kinds to decimate, and the rate that each must keep."""

    lowest_rates_hz: Mapping[str, float] = field(default_factory=dict)
    quantise: bool = False
    compress: bool = True


def pack(
    batches: Iterable[Batch],
    line: LineConfig,
    packing: Packing,
    origin: str = "local",
    added: Mapping[Place, ChannelConfig] = MappingProxyType({}),
) -> Iterator[Message]:
    """Yield the sources' batches as messages, in streams that are named after the spool.

    `added` gains the channels of the line's later files.
    """
    channels = {(section.id, channel.id): channel for section, channel in line.channels()}
    # Each lasts for one stream, since the next may have another rate.
    decimators: dict[Place, Decimator | None] = {}
    for batch in batches:
        name = batch.section, batch.channel
        if name not in decimators:
            try:
                decimators[name] = _decimator(added.get(name) or channels[name], batch, packing)
            except InputError as error:
                if name not in added:
                    raise
                log.error("%s; it is sent at its full rate", error)
                decimators[name] = None
        decimator = decimators.pop(name) if batch.last else decimators[name]
        if (due := decimator.process(batch) if decimator else batch) is not None:
            due = dataclasses.replace(due, stream=f"{origin}.{due.stream.rpartition('.')[2]}")
            value = encode_batch(due, compress=packing.compress, quantise=packing.quantise)
            yield Message(batch.section.encode(), value)


def _decimator(channel: ChannelConfig, batch: Batch, packing: Packing) -> Decimator | None:
    lowest_hz = packing.lowest_rates_hz.get(channel.kind, batch.rate_hz)
    if (factor := int(batch.rate_hz // lowest_hz)) < 2:
        return None
    kind, rate_hz = load_kind(channel.kind), batch.rate_hz / factor
    try:
        kind.create(channel.settings, Signal(rate_hz, len(batch.samples), channel.scale))
    except InputError as error:
        raise InputError(
            f"--decimate leaves {rate_hz:g} Hz for section {batch.section}, "
            f"channel {channel.id}: {error}"
        ) from error
    return Decimator(factor, kind.alternating)
