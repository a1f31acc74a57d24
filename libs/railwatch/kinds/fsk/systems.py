"""The frequency-shift systems, and the bands that hold their carriers."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass


def nearest_hz(choices_hz: Sequence[float], frequency_hz: float) -> float:
    """Return the nearest of some frequencies, which are in rising order."""
    place = bisect(choices_hz, frequency_hz, hi=len(choices_hz) - 1)
    below_hz, above_hz = choices_hz[max(place - 1, 0)], choices_hz[place]
    return below_hz if frequency_hz - below_hz < above_hz - frequency_hz else above_hz


@dataclass(frozen=True)
class System:
    """What one family of transmitters sends. Frequencies are in Hz, and in rising order."""

    name: str
    title: str
    carriers_hz: tuple[float, ...]
    # How far from such a carrier its variants lie.
    variants_hz: tuple[float, ...]
    shift_hz: float
    keyings_hz: tuple[float, ...]
    carrier_tolerance_hz: float
    keying_tolerance_hz: float
    # The keying rates that are searched, and the first and last sideband that carry the power.
    keying_range_hz: tuple[float, float]
    main_lines: tuple[int, int]

    def nominal_hz(self, frequency_hz: float) -> float:
        """Return the nearest of its carriers."""
        return nearest_hz(self.carriers_hz, frequency_hz)


SYSTEMS = (
    System(
        "um71",
        "UM71 or ZPW-2000",
        carriers_hz=(1700.0, 2000.0, 2300.0, 2600.0),
        variants_hz=(-1.3, 0.0, 1.4),
        shift_hz=11.0,
        keyings_hz=tuple(round(10.3 + 1.1 * n, 1) for n in range(18)),
        carrier_tolerance_hz=0.15,
        keying_tolerance_hz=0.03,
        keying_range_hz=(8.5, 32.0),
        main_lines=(0, 1),
    ),
    System(
        "ti21",
        "TI21",
        carriers_hz=(1549.0, 1699.0, 1848.0, 1996.0, 2146.0, 2296.0, 2445.0, 2593.0),
        variants_hz=(0.0,),
        shift_hz=17.0,
        keyings_hz=(4.8,),
        carrier_tolerance_hz=1.5,
        keying_tolerance_hz=0.1,
        keying_range_hz=(4.2, 5.5),
        main_lines=(3, 4),
    ),
)
# Where both systems have a carrier, one band holds the two.
BANDS_HZ = (1549.0, 1700.0, 1848.0, 1998.0, 2146.0, 2298.0, 2445.0, 2597.0)
# How far from a band's centre a carrier is found.
REACH_HZ = 20.0


def band_hz(frequency_hz: float) -> float:
    """Return the centre of the nearest band."""
    return nearest_hz(BANDS_HZ, frequency_hz)


def has_carrier(system: System, frequency_hz: float) -> bool:
    """Whether the system has a carrier in this frequency's band."""
    return band_hz(system.nominal_hz(frequency_hz)) == band_hz(frequency_hz)
