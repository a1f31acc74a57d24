"""The frequency bands that signalling uses, and the current that traction may put into each."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railwatch.arrays import Float64s, Mask

MAINS_HZ = 50.0
MAX_WIDTH_HZ = 90.0
_LABEL = re.compile(r"(\d{1,5}(?:\.\d+)?)\s*[-–]\s*(\d{1,5}(?:\.\d+)?)")
# Nearer than this to half the sampling rate, a tone cannot be parted from its mirror image.
_MIRROR_GUARD_HZ = 4.0


@dataclass(frozen=True, order=True)
class Band:
    """A band and the limit of its RMS current."""

    low_hz: float
    high_hz: float
    limit_a: float
    dc_only: bool = False
    # The limit is commonly quoted, but was not checked against a standard.
    unchecked: bool = False

    @property
    def label(self) -> str:
        """The band's name in settings and findings, such as 408-432."""
        return f"{self.low_hz:g}-{self.high_hz:g}"

    @cached_property
    def value_name(self) -> str:
        """The name of the band's current in a measurement."""
        return f"band_{re.sub(r'[-.]', '_', self.label)}_a"

    @cached_property
    def frequency_name(self) -> str:
        """The name of the frequency of the band's strongest tone in a measurement."""
        return f"{self.value_name.removesuffix('_a')}_hz"

    @property
    def min_rate_hz(self) -> float:
        """The lowest sampling rate that covers the band."""
        return 2 * (self.high_hz + _MIRROR_GUARD_HZ)

    def holds(self, frequency_hz: float | Float64s, slack_hz: float) -> Mask:
        """Tell whether a frequency lies in the band, or within `slack_hz` of it."""
        above = frequency_hz >= self.low_hz - slack_hz
        return np.asarray(above & (frequency_hz <= self.high_hz + slack_hz))


STANDARD_BANDS = (
    Band(19, 21, 11.6, unchecked=True),
    Band(21, 29, 1.0),
    Band(29, 31, 11.6, unchecked=True),
    Band(40, 46, 5.0, dc_only=True, unchecked=True),
    Band(46, 54, 1.3, dc_only=True),
    Band(54, 60, 5.0, dc_only=True, unchecked=True),
    Band(65, 85, 4.1),
    Band(167, 184, 0.4),
    Band(408, 432, 0.35),
    Band(468, 492, 0.35),
    Band(568, 592, 0.35),
    Band(708, 732, 0.35),
    Band(768, 792, 0.35),
    Band(4507, 4583, 0.2, unchecked=True),
    Band(4962, 5038, 0.2, unchecked=True),
    Band(5517, 5593, 0.2, unchecked=True),
)


def parse_edges(label: str) -> tuple[float, float]:
    """Read a label such as 408-432; raise ValueError for one that names no usable band."""
    match = _LABEL.fullmatch(label.strip())
    if not match:
        raise ValueError(f"expected a band in hertz such as 408-432, found {label!r}")
    low_hz, high_hz = map(float, match.groups())
    if low_hz < 10 or not 2 <= high_hz - low_hz <= MAX_WIDTH_HZ:
        raise ValueError(
            f"expected a band above 10 Hz that is 2 to {MAX_WIDTH_HZ:g} Hz wide, found {label!r}"
        )
    return low_hz, high_hz
