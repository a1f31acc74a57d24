"""A line's configuration: one YAML file with its sections, crews and channels."""

from railwatch.config.channel import ChannelConfig, build_channel
from railwatch.config.loader import load_line, load_lines, pick_line
from railwatch.config.model import (
    CrewConfig,
    LineConfig,
    SectionConfig,
)

__all__ = [
    "ChannelConfig",
    "CrewConfig",
    "LineConfig",
    "SectionConfig",
    "build_channel",
    "load_line",
    "load_lines",
    "pick_line",
]
