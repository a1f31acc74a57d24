"""A line's past, free of storage: levels by the second, passages, proposed limits, and papers."""
