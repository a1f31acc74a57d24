"""Moves what the log holds under a section's former id to its present one."""

from collections.abc import Mapping

from msgspec.structs import replace

from railwatch.config import LineConfig
from railwatch_services.alerts.lifecycle import Episodes
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.windows import Windows


def follow_renames(
    line: LineConfig, log: AlertLog, episodes: Episodes, windows: Windows, now_s: float
) -> None:
    """Rename alerts, windows and cursors. The caller saves the episodes, and commits the log."""
    if not (renamed := line.renamed()):
        return
    moved = {e.id: e for former in renamed for e in log.history(line.line, former)}
    for episode in episodes:
        if episode.subject.line == line.line and not renamed.keys().isdisjoint(episode.sections):
            moved[episode.id] = episode
    for episode in moved.values():
        _rename(episode, renamed)
        episodes.refreshed[episode.id] = episode
    if moved:
        episodes.review(now_s)
    for window in log.windows(0.0):
        if window.line == line.line and window.section and window.section in renamed:
            log.save_window(replace(window, section=renamed[window.section]))
    windows.forget_old(now_s)
    log.rename_cursors(line.line, renamed)


def _rename(episode: Episode, renamed: Mapping[str, str]) -> None:
    def present(section: str) -> str:
        return renamed.get(section, section)

    episode.subject = replace(episode.subject, section=present(episode.subject.section))
    episode.sections = list(dict.fromkeys(map(present, episode.sections)))
    episode.first_section = present(episode.first_section)
    episode.explained = [replace(each, section=present(each.section)) for each in episode.explained]
