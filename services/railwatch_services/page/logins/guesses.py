"""Slows the guessing of passwords, without letting a stranger lock their owner out."""

from dataclasses import dataclass

FORGOTTEN_AFTER_S = 3600.0
MAX_REMEMBERED = 50_000


@dataclass(frozen=True)
class _Rule:
    free_failures: int
    longest_wait_s: float


_ONE_NAME_FROM_ONE_ADDRESS = _Rule(5, 900.0)
# A whole depot may share an address, and anyone can type another's name: these two are milder.
_ONE_ADDRESS = _Rule(30, 60.0)
_ONE_NAME = _Rule(30, 60.0)

_Key = tuple[str | None, str | None]


class Guesses:
    """After a few free failures, each one doubles the wait before the next try."""

    def __init__(self) -> None:
        # How many, and when the last was. The longest unchanged come first.
        self._failures: dict[_Key, tuple[int, float]] = {}

    def wait_s(self, name: str, address: str, now_s: float) -> float:
        """Return how long this name must still wait at this address."""
        waits_s = [0.0]
        for key, rule in _rules(name, address).items():
            count, last_s = self._recent(key, now_s)
            if count >= rule.free_failures:
                wait_s = min(2.0 ** min(count - rule.free_failures + 1, 20), rule.longest_wait_s)
                waits_s.append(wait_s - (now_s - last_s))
        return max(waits_s)

    def failed(self, name: str, address: str, now_s: float) -> None:
        """Count a wrong password."""
        for key in _rules(name, address):
            count, _ = self._recent(key, now_s)
            self._failures.pop(key, None)
            self._failures[key] = count + 1, now_s
        while len(self._failures) > MAX_REMEMBERED:
            del self._failures[next(iter(self._failures))]

    def succeeded(self, name: str, address: str) -> None:
        """Forgive the owner's own slips."""
        self._failures.pop((name, address), None)

    def _recent(self, key: _Key, now_s: float) -> tuple[int, float]:
        count, last_s = self._failures.get(key, (0, now_s))
        return (count, last_s) if 0 <= now_s - last_s < FORGOTTEN_AFTER_S else (0, now_s)


def _rules(name: str, address: str) -> dict[_Key, _Rule]:
    return {
        (name, address): _ONE_NAME_FROM_ONE_ADDRESS,
        (None, address): _ONE_ADDRESS,
        (name, None): _ONE_NAME,
    }
