"""A channel in a line's file."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveInt,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from railwatch.analysis.channel import Channel
from railwatch.analysis.kind import Settings
from railwatch.analysis.precedence import Drop
from railwatch.config.part import Name, Part
from railwatch.config.sources import ModbusPoint, MqttPoint
from railwatch.documents import MistakeBelow, unknown_key
from railwatch.kinds import load_kind


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    # The file may have been written on Windows.
    return folder / str(path).replace("\\", "/")


class ChannelConfig(Part):
    """One signal of a section, and how to judge it."""

    id: Name
    kind: str
    collector: Name = Field("main", description="The collector that records it.")
    inputs: Annotated[tuple[PositiveInt, ...], BeforeValidator(_as_list)] = Field(
        (), description="The recorder's channels, from 1. By default the first that the kind needs."
    )
    scale: Annotated[tuple[float, ...], BeforeValidator(_as_list)] = Field(
        (1.0,), description="Amperes or volts per recorded unit: one figure, or one per input."
    )
    file: Path | None = Field(None, description="A recording that the collector replays.")
    watch: Name | None = Field(
        None, description="Which files of a watched folder hold it, such as `east-*.wav`."
    )
    modbus: ModbusPoint | None = None
    mqtt: MqttPoint | None = None
    silent_after_s: float | None = Field(
        None, gt=0, description="In place of the line's, for a channel that comes in files."
    )
    settings: SerializeAsAny[Settings] = Field(default_factory=dict, validate_default=True)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, name: str) -> str:
        return load_kind(name).name

    @field_validator("file")
    @classmethod
    def _file_beside_configuration(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return None if path is None else _beside_file(path, info)

    @field_validator("settings", mode="before")
    @classmethod
    def _settings_of_kind(cls, given: Any, info: ValidationInfo) -> Settings:
        if "kind" not in info.data:
            return Settings()
        model: type[Settings] = load_kind(info.data["kind"]).settings
        for key in given if isinstance(given, dict) else ():
            if key not in model.model_fields:
                raise MistakeBelow(unknown_key(key, model), key)
        settings = model.model_validate(given or {})
        paths = {
            name: _beside_file(value, info) for name, value in settings if isinstance(value, Path)
        }
        return settings.model_copy(update=paths)

    @model_validator(mode="after")
    def _inputs_fit_kind(self) -> Self:
        kind = load_kind(self.kind)
        kind.check_inputs(len(self.recorder_inputs), self.scale)
        for key in ("modbus", "mqtt"):
            if getattr(self, key) and not kind.logged:
                raise MistakeBelow(f"{key} gives readings, but {kind.name} needs a waveform", key)
        if self.modbus and self.mqtt:
            raise MistakeBelow("expected one of modbus and mqtt, not both", "mqtt")
        return self

    @property
    def heartbeat_s(self) -> float | None:
        """The longest that its logger stays quiet, if it has one and that is known."""
        heartbeat_of = load_kind(self.kind).heartbeat_s
        return heartbeat_of(self.settings) if heartbeat_of else None

    def continues(self, earlier: Self) -> bool:
        """Return whether the channel may run on. A calibration may change under its name."""
        return self == earlier and not any(isinstance(value, Path) for _, value in self.settings)

    def silence_s(self, of_line_s: float) -> float:
        """Return how long it may go without a result.

        A live logger's collector sends the held value itself. A file can only wait for the next.
        """
        quiet_s = None if self.modbus or self.mqtt else self.heartbeat_s
        return self.silent_after_s or max(of_line_s, quiet_s or 0.0)

    @property
    def recorder_inputs(self) -> tuple[int, ...]:
        """The recorder's channels that feed this one, counted from 1."""
        return self.inputs or tuple(range(1, load_kind(self.kind).min_inputs + 1))


def build_channel(config: ChannelConfig, dropped: Counter[Drop] | None = None) -> Channel:
    """Return a fresh channel that judges batches as configured."""
    return Channel(load_kind(config.kind), config.settings, config.scale, dropped)
