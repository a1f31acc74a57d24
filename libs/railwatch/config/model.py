"""The shape of a line's configuration file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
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

from railwatch.analysis.advice import Language
from railwatch.analysis.kind import Settings
from railwatch.kinds import load_kind


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


# Any printable text: people name sections 1П or "2/4 СП".
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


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
    settings: SerializeAsAny[Settings] = Field(default_factory=dict, validate_default=True)  # type: ignore[assignment]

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
        settings: Settings = load_kind(info.data["kind"]).settings.model_validate(given or {})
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
    channels: tuple[ChannelConfig, ...] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end_km <= self.start_km:
            raise ValueError(f"expected end_km above start_km ({self.start_km:g})")
        _require_unique("channel", (channel.id for channel in self.channels))
        return self


class CrewConfig(_Part):
    """The people who get a section's alerts."""

    id: Name
    name: Name | None = None
    language: Language = "en"


class LineConfig(_Part):
    """One line: the unit that has its own topics and workers."""

    version: Literal[1]
    # It becomes part of Kafka topic names, hence the narrow alphabet.
    line: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    name: Name | None = None
    silent_after_s: float = Field(30.0, gt=0, description="When a quiet channel counts as silent.")
    crews: tuple[CrewConfig, ...] = Field(min_length=1)
    sections: tuple[SectionConfig, ...] = Field(min_length=1, max_length=20_000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_unique("crew", (crew.id for crew in self.crews))
        _require_unique("section", (section.id for section in self.sections))
        return self

    def channels(self) -> Iterator[tuple[SectionConfig, ChannelConfig]]:
        """Yield every channel with its section."""
        for section in self.sections:
            for channel in section.channels:
                yield section, channel


def _require_unique(what: str, ids: Iterable[str]) -> None:
    seen: set[str] = set()
    for item in ids:
        if item in seen:
            raise ValueError(f"the {what} id {item!r} is used twice")
        seen.add(item)
