"""A service's data folder, as the commands read it. The service may be running."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import Episode, Window
from railwatch_services.history.recall import Recall

LOG_FILE = "alerts.sqlite"


@dataclass(frozen=True)
class Folder:
    """One line's levels and alerts."""

    line: LineConfig
    recall: Recall
    log: AlertLog

    def episodes(self, from_s: float, to_s: float) -> list[Episode]:
        """Return, oldest first, the alerts that stood in this time by the collectors' clocks."""
        return [
            episode
            for episode in reversed(list(self.log.history(self.line.line)))
            if not episode.withdrawn and episode.first_seen_s < to_s and until_s(episode) >= from_s
        ]

    def windows(self, from_s: float, to_s: float) -> list[Window]:
        """Return the maintenance in this time."""
        windows = (each for each in self.log.windows(from_s) if each.line == self.line.line)
        return [each for each in windows if each.start_s < min(to_s, each.end_s)]


def until_s(episode: Episode) -> float:
    """Return the last sign of a fault. One that stands has no end yet."""
    return float("inf") if episode.is_standing else episode.last_seen_s


def by_section(episodes: Iterable[Episode]) -> defaultdict[str, list[Episode]]:
    """List each alert under every section that it covers."""
    found: defaultdict[str, list[Episode]] = defaultdict(list)
    for episode in episodes:
        for section in episode.sections:
            found[section].append(episode)
    return found


def check_folder(data_dir: Path) -> None:
    """Raise InputError unless a service has used this folder."""
    if not (data_dir / LOG_FILE).is_file():
        raise InputError(f"{data_dir} holds no alert log; give the service's own --data-dir")


@contextmanager
def read_folder(line: LineConfig, data_dir: Path) -> Iterator[Folder]:
    """Open a folder so that nothing in it changes."""
    check_folder(data_dir)
    with (
        closing(AlertLog(data_dir / LOG_FILE, read_only=True)) as log,
        closing(Recall.of_folder([line], data_dir)) as recall,
    ):
        yield Folder(line, recall, log)
