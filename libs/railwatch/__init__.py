"""Condition monitoring for track circuits and cab signalling.

>>> import numpy as np, railwatch
>>> time_s = np.arange(80_000) / 8000
>>> volts = 0.6 * np.sin(2 * np.pi * 480 * time_s) * (8 * time_s % 1 < 0.5)
>>> [finding.type for finding in railwatch.analyze("trc", volts, rate_hz=8000).findings]
['level_low']

The public Python interface is listed in docs/compatibility.md; every other name is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from railwatch.errors import InputError

if TYPE_CHECKING:
    from railwatch.analysis.kind import Kind
    from railwatch.api.analysing import analyze
    from railwatch.api.reading import Recording, read
    from railwatch.api.result import Result

__all__ = ["InputError", "Kind", "Recording", "Result", "analyze", "read"]
__version__ = "0.1.0"

# Imported on first use, so that `import railwatch` loads not even NumPy.
_MODULES = {
    "Kind": "analysis.kind",
    "Recording": "api.reading",
    "Result": "api.result",
    "analyze": "api.analysing",
    "read": "api.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
