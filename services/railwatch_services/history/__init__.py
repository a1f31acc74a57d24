"""What a line's service remembers, and the commands' work on it."""
