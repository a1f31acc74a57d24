"""Railwatch services and command line. Internal: the commands and routes are the interface."""
