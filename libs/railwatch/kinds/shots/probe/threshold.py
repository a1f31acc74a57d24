"""The adaptive threshold on ballast (after Mudraya and Maryukhnenko 2025)."""

import math

from railwatch.analysis.state import Stateful, names
from railwatch.kinds.shots.probe.settings import ProbeSettings

_WARM_UP_SHOTS = 5
# The window also slides by shots, so that it follows the weather however often they come.
_MAX_WINDOW_SHOTS = 30
# The fastest that a downpour is taken to lower the ballast, in e-folds a second.
_FASTEST_WEATHER = 1 / 300


class AdaptiveThreshold(Stateful):
    """A sliding mean less some deviations, in the logarithm, since rain acts by factors.

    Its owner teaches it only sound shots, so it stays frozen through a fault.
    """

    saved = names(mean="_mean", variance="_variance", shots="_shots", unseen_s="_unseen_s")

    def __init__(self, settings: ProbeSettings) -> None:
        self._settings = settings
        self._mean = self._variance = self._unseen_s = 0.0
        self._shots = 0

    @property
    def limit_ohm_km(self) -> float | None:
        """The ballast below which a shot is abnormal; None until enough were seen."""
        if self._shots < _WARM_UP_SHOTS:
            return None
        deviations = self._settings.adaptive_deviations * math.sqrt(self._variance)
        margin = max(deviations, math.log(self._settings.min_sudden_fall))
        return math.exp(self._mean - margin - _FASTEST_WEATHER * self._unseen_s)

    def wait(self, elapsed_s: float) -> None:
        """Allow for the weather in a time when the ballast was not seen, as under a train."""
        self._unseen_s += elapsed_s

    def learn(self, ballast_ohm_km: float) -> None:
        """Take in a sound shot."""
        self._shots = min(self._shots + 1, _MAX_WINDOW_SHOTS)
        by_time = -math.expm1(-self._unseen_s / self._settings.adaptive_window_s)
        weight, change = max(1 / self._shots, by_time), math.log(ballast_ohm_km) - self._mean
        self._mean += weight * change
        self._variance = (1 - weight) * (self._variance + weight * change**2)
        self._unseen_s = 0.0
