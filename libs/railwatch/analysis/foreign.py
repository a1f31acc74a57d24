"""Other circuits' carriers at a receiver: how rows hold them, and the finding that they give."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from railwatch.analysis.episodes import Debounce
from railwatch.analysis.results import Finding
from railwatch.wording import Text
from railwatch_kernels.rounding import to_places

FOREIGN = "foreign_carrier"
# A neighbour's carrier goes while a train is on the neighbour, and the fault is still there.
FOREIGN_RULE = Debounce(clear_after_s=180.0, min_reports=3, min_duration_s=3.0)

_VALUE = re.compile(r"foreign_(\d+)_v")
_OVER_LIMIT = Text(
    "Another circuit's carrier of {frequency:.0f} Hz reaches the receiver with {level:.2f} V; "
    "at most {limit:g} V may."
)

# RMS volts by nominal frequency.
Carriers = Mapping[float, float]


def foreign_values(carriers: Carriers) -> dict[str, Any]:
    """Return a row's values: each carrier's level, and the strongest one's with its frequency.

    >>> foreign_values({580.0: 0.21})
    {'foreign_v': 0.21, 'foreign_hz': 580.0, 'foreign_580_v': 0.21}
    """
    if not carriers:
        return {"foreign_v": 0.0}
    strongest_hz = max(carriers, key=carriers.__getitem__)
    each = {_name_of(hz): to_places(level_v, 4) for hz, level_v in carriers.items()}
    return {"foreign_v": to_places(carriers[strongest_hz], 4), "foreign_hz": strongest_hz, **each}


@lru_cache(maxsize=256)
def _name_of(frequency_hz: float) -> str:
    return f"foreign_{frequency_hz:.0f}_v"


def carriers_in(values: Mapping[str, Any]) -> Carriers:
    """Read back what `foreign_values` wrote."""
    if not values.get("foreign_v"):
        return {}
    return {float(found[1]): values[found[0]] for found in map(_VALUE.fullmatch, values) if found}


def over_limit(
    start_s: float, end_s: float, carriers: Carriers, limit_v: float | None
) -> list[Finding]:
    """Return a finding for each carrier above a fixed limit, if there is one."""
    if limit_v is None:
        return []
    return [
        foreign_carrier(start_s, end_s, hz, level_v, limit_v, _OVER_LIMIT)
        for hz, level_v in carriers.items()
        if level_v > limit_v
    ]


def foreign_carrier(
    start_s: float,
    end_s: float,
    frequency_hz: float,
    level_v: float,
    limit_v: float,
    phrase: Text,
    **more: float,
) -> Finding:
    """Describe one carrier. It is the cause, so that each has its own episode."""
    message = phrase.format(frequency=frequency_hz, level=level_v, limit=limit_v, **more)
    figures = to_places(level_v, 3), to_places(limit_v, 3), "V"
    details = {"frequency_hz": frequency_hz, **more}
    cause = f"{frequency_hz:.0f}"
    return Finding(FOREIGN, "warning", start_s, end_s, message, cause, *figures, details)
