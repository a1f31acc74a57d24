"""Lets `python -m railwatch_services` stand in for `railwatch`."""

from railwatch_services.cli import main

main()
