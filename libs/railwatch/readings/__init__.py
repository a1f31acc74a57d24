"""What loggers report: values at uneven times, each of which holds until the next."""

from railwatch.readings.hold import HELD_RATE_HZ, Hold
from railwatch.readings.table import Readings, open_readings, read_readings

__all__ = ["HELD_RATE_HZ", "Hold", "Readings", "open_readings", "read_readings"]
