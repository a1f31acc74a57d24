"""What is allowed in a line's file, and is probably a slip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from railwatch.config.channel import ChannelConfig
from railwatch.config.model import LineConfig, SectionConfig
from railwatch.kinds import load_kind
from railwatch.names import difference, look_alikes

# Kilometres are rounded in tables, so a joint may be given twice a few metres apart.
_ROUNDING_KM = 0.005


@dataclass(frozen=True)
class Doubt:
    """A warning, and the section that it is about, if there is one."""

    message: str
    section: str | None = None


def doubts_about(line: LineConfig) -> list[Doubt]:
    """Return the warnings for a line that has no mistakes."""
    return [*_shared_inputs(line), *_overlaps(line), *_look_alikes(line)]


def _shared_inputs(line: LineConfig) -> Iterator[Doubt]:
    """A channel's first input is its own signal. Later ones may be shared, as a local coil is."""
    users: defaultdict[object, list[tuple[SectionConfig, ChannelConfig]]] = defaultdict(list)
    is_simulated = "simulation" in line.model_fields_set
    for section, channel in line.channels():
        # A simulated channel lists the first inputs only to say how many it has.
        is_nominal = channel.recorder_inputs[0] == 1 if is_simulated else not channel.inputs
        if not (is_nominal and (is_simulated or load_kind(channel.kind).logged)):
            recorder = channel.collector, channel.file, channel.watch
            users[recorder, channel.recorder_inputs[0]].append((section, channel))
    for sharing in users.values():
        first_section, first = sharing[0]
        kinds = [channel.kind for _, channel in sharing]
        # One section's signal may well be judged in two ways.
        if any(s is not first_section for s, _ in sharing) or len(set(kinds)) < len(kinds):
            named = [f"{section.id} ({channel.id})" for section, channel in sharing]
            source = first.file.name if first.file else f"collector {first.collector}"
            yield Doubt(
                f"{_listed(named)} share input {first.recorder_inputs[0]} of {source}, so they "
                "would all show one receiver; give each its own `inputs`",
                sharing[1][0].id,
            )


def _overlaps(line: LineConfig) -> Iterator[Doubt]:
    furthest: dict[str, SectionConfig] = {}
    for section in sorted(line.sections, key=lambda section: section.start_km):
        before = furthest.setdefault(section.track, section)
        shared_km = min(before.end_km, section.end_km) - section.start_km
        if before is not section and shared_km > _ROUNDING_KM:
            yield Doubt(
                f"{before.id} and {section.id} overlap by {shared_km * 1000:.0f} m on track "
                f"{section.track}; mend their kilometres, or give one another `track`",
                section.id,
            )
        if section.end_km > before.end_km:
            furthest[section.track] = section


def _look_alikes(line: LineConfig) -> Iterator[Doubt]:
    sections = line.sections
    named: list[tuple[str, Sequence[tuple[str, str | None]]]] = [
        ("sections", [(s.id, s.id) for s in sections]),
        ("tracks", [(s.track, s.id) for s in sections]),
        ("supplies", [(s.supply, s.id) for s in sections if s.supply]),
        ("collectors", [(c.collector, s.id) for s, c in line.channels()]),
        ("crews", [(crew.id, None) for crew in line.crews]),
        *((f"channels of {s.id},", [(c.id, s.id) for c in s.channels]) for s in sections),
    ]
    for what, uses in named:
        for first, *others in look_alikes(name for name, _ in uses):
            for other in others:
                yield Doubt(
                    f"the {what} {first!r} and {other!r} look alike, but are two: the second has "
                    + difference(other, first),
                    dict(reversed(uses))[other],
                )


def _listed(names: list[str]) -> str:
    shown = names if len(names) <= 6 else [*names[:5], f"{len(names) - 5} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}"
