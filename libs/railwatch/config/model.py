"""The shape of a line's configuration file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from railwatch.analysis.channel import Channel
from railwatch.analysis.kind import Kind, Settings
from railwatch.documents import MistakeBelow, unknown_key
from railwatch.kinds import load_kind
from railwatch.wording import Language


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    # The file may have been written on Windows.
    return folder / str(path).replace("\\", "/")


def _printable(text: str) -> str:
    if not text.replace("\xa0", " ").replace("\u200d", "").isprintable():
        raise ValueError(f"expected printable text on one line, found {text!r}")
    return text


# Any printable text: people name sections 1П or "2/4 СП".
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class _Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class ChannelConfig(_Part):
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
        return self

    @property
    def recorder_inputs(self) -> tuple[int, ...]:
        """The recorder's channels that feed this one, counted from 1."""
        return self.inputs or tuple(range(1, load_kind(self.kind).min_inputs + 1))


class SectionConfig(_Part):
    """One track circuit."""

    id: Name
    name: Name | None = None
    start_km: float
    end_km: float
    crew: Name
    track: Name = Field("1", description="Sections are neighbours only on the same track.")
    junction: bool = Field(False, description="Trains may enter or leave it by points.")
    channels: tuple[ChannelConfig, ...] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end_km <= self.start_km:
            raise MistakeBelow(f"expected more than start_km ({self.start_km:g})", "end_km")
        _require_unique_ids("channels", self.channels)
        return self


class CrewConfig(_Part):
    """The people who get a section's alerts."""

    id: Name
    name: Name | None = None
    language: Language = "en"


class TrainsConfig(_Part):
    """Simulated trains. They run towards higher kilometres on every track."""

    first_s: float = Field(10.0, description="When the first train reaches the line's start.")
    headway_s: float = Field(180.0, gt=0)
    speed_kmh: float = Field(120.0, gt=0)
    length_m: float = Field(200.0, gt=0)


class FaultConfig(_Part):
    """A planted fault, named by the type of finding that it should cause."""

    section: Name
    channel: Name
    type: str
    start_s: float = Field(0.0, ge=0)
    end_s: float | None = Field(None, description="Without it, the fault lasts.")


class DeclineConfig(_Part):
    """A slow decline, planted in the simulated history of a channel that has a trend."""

    section: Name
    channel: Name
    days_to_limit: float = Field(45.0, gt=0)


class SimulationConfig(_Part):
    """What the simulator plays on this line. A real recorder ignores it."""

    seed: int = Field(0, ge=0)
    trains: TrainsConfig | None = TrainsConfig()
    faults: tuple[FaultConfig, ...] = ()
    declines: tuple[DeclineConfig, ...] = ()


class LineConfig(_Part):
    """One line: the unit that has its own topics and workers."""

    version: Literal[1]
    # It becomes part of Kafka topic names, hence the narrow alphabet.
    line: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    name: Name | None = None
    silent_after_s: float = Field(30.0, gt=0, description="When a quiet channel counts as silent.")
    crews: tuple[CrewConfig, ...] = Field(min_length=1)
    sections: tuple[SectionConfig, ...] = Field(min_length=1, max_length=20_000)
    simulation: SimulationConfig = SimulationConfig()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_unique_ids("crews", self.crews)
        _require_unique_ids("sections", self.sections)
        crews = [crew.id for crew in self.crews]
        for index, section in enumerate(self.sections):
            _require_among(section.crew, crews, "sections", index, "crew")
        for index, fault in enumerate(self.simulation.faults):
            self._check_fault(fault, "simulation", "faults", index)
        for index, decline in enumerate(self.simulation.declines):
            place = "simulation", "declines", index
            if self._kind_of(decline, *place).trend is None:
                raise MistakeBelow("expected a channel whose kind has a trend", *place, "channel")
        return self

    def _kind_of(self, planted: FaultConfig | DeclineConfig, *place: str | int) -> Kind[Any]:
        sections = {section.id: section for section in self.sections}
        _require_among(planted.section, list(sections), *place, "section")
        kinds = {channel.id: channel.kind for channel in sections[planted.section].channels}
        _require_among(planted.channel, list(kinds), *place, "channel")
        return load_kind(kinds[planted.channel])

    def _check_fault(self, fault: FaultConfig, *place: str | int) -> None:
        _require_among(fault.type, self._kind_of(fault, *place).simulator.faults, *place, "type")
        if fault.end_s is not None and fault.end_s <= fault.start_s:
            raise MistakeBelow(f"expected more than start_s ({fault.start_s:g})", *place, "end_s")

    def channels(self) -> Iterator[tuple[SectionConfig, ChannelConfig]]:
        """Yield every channel with its section."""
        for section in self.sections:
            for channel in section.channels:
                yield section, channel


def build_channel(config: ChannelConfig) -> Channel:
    """Return a fresh channel that judges batches as configured."""
    return Channel(load_kind(config.kind), config.settings, config.scale)


def _require_unique_ids(
    key: str, parts: Sequence[ChannelConfig | SectionConfig | CrewConfig]
) -> None:
    seen: set[str] = set()
    for index, part in enumerate(parts):
        if part.id in seen:
            raise MistakeBelow(f"expected a new id, but {part.id!r} is taken", key, index, "id")
        seen.add(part.id)


def _require_among(value: str, allowed: Sequence[str], *place: str | int) -> None:
    if value not in allowed:
        shown = ", ".join(allowed[:20]) + (", …" if len(allowed) > 20 else "")
        raise MistakeBelow(f"expected one of [{shown}], found {value!r}", *place)
