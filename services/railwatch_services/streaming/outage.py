"""Tells the log and the readiness route why a client cannot work, without flooding the log."""

import logging
import time

_REPEAT_AFTER_S = 60.0
# Kafka's codes, which both client libraries keep in `errno`.
_NOT_ALLOWED = {29: "topic", 30: "group", 31: "cluster"}

log = logging.getLogger(__name__)


class TopicsNotReady(Exception):
    """A line's topics are absent, or are not as `railwatch topics` makes them."""


class MissingAcl(TopicsNotReady):
    """The login may not do something to a topic."""

    def __init__(self, operation: str, topic: str) -> None:
        super().__init__(f"this login lacks the ACL {operation} on the topic {topic}")


def require_topic(topic: str, error_code: int, partitions: int) -> None:
    """Raise why a topic cannot be used, given the broker's answer to a request for it by name."""
    if error_code in _NOT_ALLOWED:
        raise MissingAcl("Describe", topic)
    if not partitions:
        raise TopicsNotReady(f"the topic {topic} does not exist; run `railwatch topics`")


def is_not_allowed(error: BaseException) -> bool:
    """Return whether a client's error means that an ACL is missing."""
    return not isinstance(error, OSError) and getattr(error, "errno", None) in _NOT_ALLOWED


def refused_write(error: BaseException, topic: str) -> BaseException:
    """Return what to raise for a producer's error."""
    return MissingAcl("Write", topic) if is_not_allowed(error) else error


def describe_failure(error: BaseException) -> str:
    """Name a client's error. Timeouts and some Kafka errors have no text of their own."""
    text, name = str(error), type(error).__name__
    if is_not_allowed(error):
        resource = _NOT_ALLOWED[getattr(error, "errno", 0)]
        if resource == "cluster":
            # A producer is refused its id.
            return "this login lacks the ACL Write on every topic"
        # Writers name their own refusals, so this is a fetch's or the group's.
        return f"this login lacks the ACL Read on the {resource} {''.join(map(str, error.args))}"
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
