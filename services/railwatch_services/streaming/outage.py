"""Tells the log and the readiness route why a client cannot work, without flooding the log."""

import logging
import time

_REPEAT_AFTER_S = 60.0

log = logging.getLogger(__name__)


class TopicsNotReady(Exception):
    """A line's topics are absent, or are not as `railwatch topics` makes them."""


def describe_failure(error: BaseException) -> str:
    """Name a client's error. Timeouts and some Kafka errors have no text of their own."""
    text, name = str(error), type(error).__name__
    if isinstance(error, TopicsNotReady) or name in text:
        return text
    return f"{name}: {text}" if text else name


class Outage:
    """Holds the present reason, which is None while all is well."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self.reason: str | None = f"not yet able to {activity}"

    def begin(self, error: BaseException) -> None:
        """Record a failure. The caller tries again."""
        reason = f"cannot {self._activity}: {describe_failure(error)}"
        if reason != self.reason:
            log.warning("%s; trying again", reason)
        self.reason = reason

    def end(self) -> None:
        """Record a success."""
        if self.reason is not None:
            log.info("able to %s", self._activity)
        self.reason = None


class _Rarely(logging.Handler):
    """Passes on each of a library's statements once a minute, without its traceback."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._passed_at_s: dict[tuple[str, int], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        statement, now_s = (record.pathname, record.lineno), time.monotonic()
        if now_s - self._passed_at_s.get(statement, -_REPEAT_AFTER_S) >= _REPEAT_AFTER_S:
            self._passed_at_s[statement] = now_s
            record.exc_info = None
            logging.root.callHandlers(record)


def quieten_clients() -> None:
    """Thin out the Kafka libraries' logs: they report every attempt to reconnect."""
    for name in ("kafka", "aiokafka"):
        library = logging.getLogger(name)
        library.handlers, library.propagate = [_Rarely()], False
    # On a busy computer it takes every pause for a defect of its own.
    logging.getLogger("kafka.net.selector").setLevel(logging.ERROR)
