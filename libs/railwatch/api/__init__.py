"""The front door: what `railwatch.read` and `railwatch.analyze` are made of."""
