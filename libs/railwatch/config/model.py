"""The shape of a line's configuration file."""

from collections.abc import Collection, Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from railwatch.analysis.kind import Kind
from railwatch.config.channel import ChannelConfig
from railwatch.config.part import Name, Part
from railwatch.config.simulation import DeclineConfig, FaultConfig, SimulationConfig
from railwatch.documents import MistakeBelow
from railwatch.kinds import load_kind
from railwatch.wording import Language


def _one_or_many(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class SectionConfig(Part):
    """One track circuit."""

    id: Name
    formerly: Annotated[tuple[Name, ...], BeforeValidator(_one_or_many)] = Field(
        (), max_length=64, description="Ids that it had, whose alerts and history it keeps."
    )
    name: Name | None = None
    start_km: float
    end_km: float
    crew: Name
    track: Name = Field("1", description="Sections are neighbours only on the same track.")
    junction: bool = Field(False, description="Trains may enter or leave it by points.")
    next: Annotated[tuple[Name, ...], BeforeValidator(_one_or_many)] = Field(
        (),
        max_length=64,
        description="The sections that a train can go on to, where kilometres and track don't say.",
    )
    stabling: bool = Field(False, description="Vehicles may be left here.")
    supply: Name | None = Field(
        None, description="What powers its feed. By default one collector's sections share one."
    )
    feed_at: Literal["start", "end"] = Field(
        "start", description="The end from which distances along it are measured."
    )
    channels: tuple[ChannelConfig, ...] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end_km <= self.start_km:
            raise MistakeBelow(f"expected more than start_km ({self.start_km:g})", "end_km")
        _require_unique_ids("channels", self.channels)
        return self

    def km_from_feed(self, distance_m: float) -> float:
        """Return the kilometre of a place this far from the feed."""
        if self.feed_at == "end":
            return self.end_km - distance_m / 1000
        return self.start_km + distance_m / 1000


class CrewConfig(Part):
    """The people who get a section's alerts."""

    id: Name
    name: Name | None = None
    language: Language = "en"


class LineConfig(Part):
    """One line: the unit that has its own topics and workers."""

    version: Literal[1]
    # It becomes part of Kafka topic names, hence the narrow alphabet.
    line: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    name: Name | None = None
    silent_after_s: float = Field(30.0, gt=0, description="When a quiet channel counts as silent.")
    max_occupied_s: float = Field(
        600.0, gt=0, description="How long a section may stay occupied behind a train that went on."
    )
    crews: tuple[CrewConfig, ...] = Field(min_length=1)
    sections: tuple[SectionConfig, ...] = Field(min_length=1, max_length=20_000)
    simulation: SimulationConfig = SimulationConfig()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_unique_ids("crews", self.crews)
        _require_unique_ids("sections", self.sections)
        crews = [crew.id for crew in self.crews]
        ids = {section.id: None for section in self.sections}
        taken = set(ids)
        for index, section in enumerate(self.sections):
            _require_among(section.crew, crews, "sections", index, "crew")
            _check_names(section, ids, taken, "sections", index)
        for index, fault in enumerate(self.simulation.faults):
            self._check_fault(fault, "simulation", "faults", index)
        for index, cause in enumerate(self.simulation.causes):
            for number, name in enumerate(cause.sections):
                _require_among(name, ids, "simulation", "causes", index, "sections", number)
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
        _require_among(
            fault.type, self._kind_of(fault, *place).require_simulator().faults, *place, "type"
        )
        if fault.end_s is not None and fault.end_s <= fault.start_s:
            raise MistakeBelow(f"expected more than start_s ({fault.start_s:g})", *place, "end_s")

    def renamed(self) -> dict[str, str]:
        """Return each former id with the section's present one."""
        return {former: section.id for section in self.sections for former in section.formerly}

    def channels(self) -> Iterator[tuple[SectionConfig, ChannelConfig]]:
        """Yield every channel with its section."""
        for section in self.sections:
            for channel in section.channels:
                yield section, channel


def _check_names(
    section: SectionConfig, ids: Collection[str], taken: set[str], *place: str | int
) -> None:
    for number, name in enumerate(section.next):
        _require_among(name, ids, *place, "next", number)
        if name == section.id:
            raise MistakeBelow("expected another section", *place, "next", number)
    for number, name in enumerate(section.formerly):
        if name in taken:
            message = f"expected an id that is no longer used, but {name!r} is taken"
            raise MistakeBelow(message, *place, "formerly", number)
        taken.add(name)


def _require_unique_ids(
    key: str, parts: Sequence[ChannelConfig | SectionConfig | CrewConfig]
) -> None:
    seen: set[str] = set()
    for index, part in enumerate(parts):
        if part.id in seen:
            raise MistakeBelow(f"expected a new id, but {part.id!r} is taken", key, index, "id")
        seen.add(part.id)


def _require_among(value: str, allowed: Collection[str], *place: str | int) -> None:
    if value not in allowed:
        shown = ", ".join(list(allowed)[:20]) + (", …" if len(allowed) > 20 else "")
        raise MistakeBelow(f"expected one of [{shown}], found {value!r}", *place)
