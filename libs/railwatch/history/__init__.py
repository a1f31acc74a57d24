"""The arithmetic of a line's past: levels by the second, passages, and limits drawn from them."""
