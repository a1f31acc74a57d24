"""What the cab signal should show for each code in the loop."""

from typing import Literal

from railwatch.kinds.alsn.codes import Aspect, aspect_for

Code = Literal["green", "yellow", "red_yellow", "none"]

STANDARD_PROGRAMME: tuple[Code, ...] = (
    "red_yellow",
    "none",
    "green",
    "none",
    "yellow",
    "none",
    "red_yellow",
)


def lamp_for(code: Code, previous: Code | None) -> Aspect | None:
    """Return the right lamp, or None for no code after an unknown past: red or white will do."""
    if code != "none":
        return aspect_for(code, None)
    return None if previous is None or previous == "none" else aspect_for(None, previous)
