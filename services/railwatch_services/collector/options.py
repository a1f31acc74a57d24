"""What a collector is told to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from railwatch.config import ChannelConfig, SectionConfig
from railwatch.recordings import ReadOptions

Channels = Sequence[tuple[SectionConfig, ChannelConfig]]


class Server(NamedTuple):
    """A Modbus server or an MQTT broker. It holds no secret."""

    host: str
    port: int
    tls: bool = False
    user: str | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SourceOptions:
    """The sources. Channels that none of them takes play their own `file`."""

    simulate: bool = False
    file: Path | None = None
    stdin: bool = False
    readings: Sequence[Path] = ()
    watch: Sequence[Path] = ()
    # By the name that channels give as `source`; None for the one without a name.
    modbus: Mapping[str | None, Server] = field(default_factory=dict)
    mqtt: Mapping[str | None, Server] = field(default_factory=dict)
    poll_s: float = 0.5
    mqtt_ca: Path | None = None
    mqtt_cert: Path | None = None
    mqtt_key: Path | None = None
    pcm_format: str = "S16_LE"
    pcm_channels: int = 1
    read: ReadOptions = field(default_factory=ReadOptions)
    # None takes every channel of the line.
    collector: str | None = None
    realtime: bool = True
    # The first sample's Unix time. None is now for samples, and their own time for readings.
    start_s: float | Literal["recorded"] | None = None
    duration_s: float | None = None
    batch_s: float = 1.0

    @property
    def cannot_wait(self) -> bool:
        """Whether a source would lose the present if a full spool held it back."""
        return self.realtime or bool(self.modbus or self.mqtt)
