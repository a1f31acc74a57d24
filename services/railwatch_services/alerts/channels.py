"""What the desk knows about each configured channel."""

import math
from collections.abc import Iterable, Mapping

from railwatch.analysis.messages import Result
from railwatch.analysis.results import Severity
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch_services.alerts.log import AlertLog, ChannelKey
from railwatch_services.alerts.pace import Pace

# Health cannot be judged under a train. The last figure is shown for this much signal.
HEALTH_KEPT_S = 120.0


class ChannelState:
    """A channel's place in its stream, and its latest readings."""

    def __init__(
        self, line: LineConfig, section: SectionConfig, config: ChannelConfig, now_s: float
    ) -> None:
        self.configure(line, section, config)
        self.pace = Pace(now_s)
        self.heard_s = -math.inf
        # Whether the latest measurement could judge the track.
        self.is_judging = False
        # Of the track faults that the latest result holds open, whatever became of their alerts.
        self.open_severities: set[Severity] = set()
        self._stream: str | None = None
        self._sequence = -1
        self._unsaved: dict[str, int] = {}
        self._health: tuple[float, str] | None = None
        self._occupied: bool | None = None
        self._measured_s = -math.inf
        self._judged_s = self._signal_s = -math.inf

    def configure(self, line: LineConfig, section: SectionConfig, config: ChannelConfig) -> None:
        """Take the channel's place in the line's file, which may have changed."""
        self.key: ChannelKey = (line.line, section.id, config.id)
        self.config = config
        self.silent_after_s = config.silence_s(line.silent_after_s)

    @property
    def has_changed_stream(self) -> bool:
        """Whether a stream began since the cursors were last saved."""
        return bool(self._unsaved)

    def admit(self, result: Result, log: AlertLog) -> bool:
        """Move past the result, or return False if it was seen before."""
        if result.stream == self._stream:
            if result.sequence <= self._sequence:
                return False
        else:
            passed = self._unsaved.get(result.stream, log.cursor(self.key, result.stream))
            if passed is not None and result.sequence <= passed:
                return False
            if self._stream is not None:
                self._unsaved[self._stream] = self._sequence
            self._stream = result.stream
            self._unsaved[result.stream] = result.sequence
        self._sequence = result.sequence
        return True

    def save_cursors(self, log: AlertLog) -> None:
        """Record how far the channel was read."""
        if self._stream is not None:
            changed_stream = self.has_changed_stream
            self._unsaved[self._stream] = self._sequence
            log.save_cursors(self.key, self._unsaved.items())
            if changed_stream:
                log.forget_old_streams(self.key)
            self._unsaved.clear()

    def read(self, result: Result, signal_broke: bool, now_s: float) -> None:
        """Take the latest readings from a result."""
        self.heard_s, self._signal_s = now_s, result.end_s
        self.pace.note(result.start_s, result.end_s, result.last, now_s)
        if signal_broke:
            self.is_judging, self._health, self._occupied = False, None, None
        for measurement in result.measurements:
            values = measurement.values
            self._occupied, self._measured_s = values.get("occupied"), now_s
            self.is_judging = values.get("health") is not None
            if self.is_judging:
                self._health = values["health"], values.get("health_driver") or ""
                self._judged_s = measurement.end_s

    def is_silent(self, now_s: float) -> bool:
        """Return whether results have stopped, or never came."""
        return now_s - self.heard_s > self.silent_after_s

    def health(self, now_s: float) -> tuple[float, str] | None:
        """Return the present health and the input that drove it, if they are known."""
        known = self.is_live(now_s) and abs(self._signal_s - self._judged_s) <= HEALTH_KEPT_S
        return self._health if known else None

    def occupied(self, now_s: float) -> bool | None:
        """Return whether a train is in the section, if that is known."""
        known = self.is_live(now_s) and now_s - self._measured_s <= self.silent_after_s
        return self._occupied if known else None

    def is_live(self, now_s: float) -> bool:
        """Return whether results are coming, and are about the present."""
        return not self.is_silent(now_s) and self.pace.is_fresh


def channels_of(
    lines: Iterable[LineConfig], known: Mapping[ChannelKey, ChannelState], now_s: float
) -> dict[ChannelKey, ChannelState]:
    """Return every channel. One that is known, if only under a former id, keeps its state."""
    channels = {}
    for line in lines:
        for section, config in line.channels():
            keys = ((line.line, name, config.id) for name in (section.id, *section.formerly))
            channel = next(filter(None, map(known.get, keys)), None)
            if channel is None or channel.config.kind != config.kind:
                channel = ChannelState(line, section, config, now_s)
            channel.configure(line, section, config)
            channels[channel.key] = channel
    return channels
