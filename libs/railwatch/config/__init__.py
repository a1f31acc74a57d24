"""A line's configuration: one YAML file with its sections, crews and channels."""

from railwatch.config.loader import load_line, load_lines
from railwatch.config.model import ChannelConfig, CrewConfig, LineConfig, SectionConfig

__all__ = ["ChannelConfig", "CrewConfig", "LineConfig", "SectionConfig", "load_line", "load_lines"]
