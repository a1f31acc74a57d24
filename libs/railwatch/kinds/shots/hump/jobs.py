"""The hump-yard network, as `railwatch train` runs it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from railwatch.analysis.kind import Model, Training
from railwatch.kinds.shots.hump.network import SHIPPED_WEIGHTS
from railwatch.kinds.shots.hump.training import rebuild_network


def _network(asked: Training) -> Callable[[Path], dict[str, Any]] | None:
    size = {"examples": asked.signals} if asked.signals else {}

    def job(path: Path) -> dict[str, Any]:
        return {"right_on_simulated": {"range": rebuild_network(path, seed=asked.seed, **size)}}

    return None if asked.labels else job


MODELS = {"hump": Model(SHIPPED_WEIGHTS, _network)}
