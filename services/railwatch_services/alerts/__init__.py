"""The alerts desk: findings become episodes, a work list and messages to crews."""

from railwatch_services.alerts.alert import Alert
from railwatch_services.alerts.desk import Desk
from railwatch_services.alerts.options import DeskOptions
from railwatch_services.alerts.service import run_desk

__all__ = ["Alert", "Desk", "DeskOptions", "run_desk"]
