"""The demo line: played at full speed beside its truth, or served live."""
