"""The released name of `railwatch.kinds.alsn.channel`."""

from railwatch.arrays import Float64s as Reals  # noqa: F401
from railwatch.kinds.alsn.channel import *  # noqa: F403
