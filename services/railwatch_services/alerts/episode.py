"""The former name of `records`."""

from railwatch_services.alerts.records import HOUR_S, Episode, Window

__all__ = ["HOUR_S", "Episode", "Window"]
