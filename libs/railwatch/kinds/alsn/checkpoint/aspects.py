"""What the cab signal should show for each code in the loop."""

from typing import Literal

from railwatch.kinds.alsn.codes import Aspect, aspect_for

Lamp = Aspect
Code = Literal["green", "yellow", "red_yellow", "none"]

# In the order of a recording's channels, after the loop current.
LAMPS: tuple[Lamp, ...] = ("green", "yellow", "red_yellow", "red", "white")
STANDARD_PROGRAMME: tuple[Code, ...] = (
    "red_yellow",
    "none",
    "green",
    "none",
    "yellow",
    "none",
    "red_yellow",
)


def lamp_for(code: Code, previous: Code | None) -> Lamp | None:
    """Return the right lamp, or None for no code after an unknown past: red or white will do."""
    if code != "none":
        return aspect_for(code, None)
    return None if previous is None or previous == "none" else aspect_for(None, previous)
