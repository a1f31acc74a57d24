"""Plays a simulated line at full speed, and sets the alerts beside the planted faults."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from railwatch.config import LineConfig
from railwatch.simulation.line import covered_by
from railwatch_services.alerts import Desk
from railwatch_services.alerts.records import Episode
from railwatch_services.collector.sources import SourceOptions, open_source
from railwatch_services.demo.history import seed_history
from railwatch_services.embedded.channels import LineChannels


@dataclass(frozen=True)
class Outcome:
    """A planted fault, an alert, or both where they agree. A cause names only its `sections`."""

    section: str
    channel: str
    type: str
    planted: bool
    found: bool
    message: str = ""
    sections: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trial:
    """What a run of the line came to."""

    outcomes: list[Outcome]
    sound_sections: list[str]
    train_passages: int


def play_line(
    line: LineConfig, duration_s: float, data_dir: Path, progress: Callable[[float], None]
) -> Trial:
    """Run the analysers and the alerts desk on the signal's clock. `progress` gets each step."""
    # The line is judged by whole seconds, so each run then meets them at the same places.
    start_s = now_s = time.time() // 1 - duration_s
    seed_history(line, data_dir, start_s)
    source = SourceOptions(simulate=True, realtime=False, start_s=start_s, duration_s=duration_s)
    channels = LineChannels(line)
    passages = set()
    with Desk([line], data_dir, clock=lambda: now_s) as desk:
        for batch in open_source(line, source, threading.Event()):
            if batch.end_s >= now_s + 0.5:
                desk.tick()
                progress(batch.end_s - now_s)
                now_s = batch.end_s
            for result in channels.process(batch):
                desk.accept(result)
                passages |= {found.id for found in result.findings if found.type == "occupied"}
        desk.tick()
        episodes = [desk.episode(alert.id) for alert in desk.history()]
    outcomes = _compare(line, episodes, duration_s)
    troubled = {section for outcome in outcomes for section in outcome.sections}
    return Trial(outcomes, [s.id for s in line.sections if s.id not in troubled], len(passages))


def _compare(line: LineConfig, episodes: list[Episode], duration_s: float) -> list[Outcome]:
    simulation = line.simulation
    planted = {(f.section, f.channel, f.type) for f in simulation.faults if f.start_s < duration_s}
    planted |= {(decline.section, decline.channel, "decline") for decline in simulation.declines}
    outcomes = []
    for cause in (cause for cause in simulation.causes if cause.start_s < duration_s):
        covered = covered_by(cause, line)
        alert = next((each for each in episodes if _is_of(each, cause.type, covered)), None)
        episodes = [each for each in episodes if each is not alert]
        message = alert.finding.message if alert else ""
        outcomes.append(Outcome("", "", cause.type, True, bool(alert), message, tuple(covered)))
    found = {(e.subject.section, e.subject.channel, e.subject.type): e for e in episodes}
    order = {section.id: index for index, section in enumerate(line.sections)}
    for key in sorted(planted | set(found), key=lambda key: (order.get(key[0], -1), key)):
        alert = found.get(key)
        message = alert.finding.message if alert else ""
        sections = tuple(alert.sections if alert else ()) or key[:1]
        outcomes.append(Outcome(*key, key in planted, bool(alert), message, sections))
    return outcomes


def _is_of(episode: Episode, cause_type: str, covered: list[str]) -> bool:
    """The weather's alert names only the sections that it took under their limit."""
    named = set(episode.sections)
    is_placed = named <= set(covered) if cause_type == "weather" else named == set(covered)
    return episode.subject.type == cause_type and is_placed
