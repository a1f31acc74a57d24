"""What the analysers are timed on: each kind's own simulator, with a train every minute."""

import itertools
from collections.abc import Iterator

from railwatch.analysis.kind import Samples
from railwatch.analysis.scene import Scene
from railwatch.kinds import load_kind

SCENE = Scene(seed=1, first_train_s=25, headway_s=60, passage_s=12)


def seconds_of(kind_name: str, **settings: float) -> Iterator[Samples]:
    """Yield a sound section's signal for ever, a second at a time."""
    kind = load_kind(kind_name)
    read, size = (
        kind.simulator.create(kind.settings(**settings), SCENE),
        round(kind.simulator.rate_hz),
    )
    return (read(first, size) for first in itertools.count(0, size))
