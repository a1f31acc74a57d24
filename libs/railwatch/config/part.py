"""What every part of a line's file shares."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
)


def _printable(text: str) -> str:
    if not text.replace("\xa0", " ").replace("\u200d", "").isprintable():
        raise ValueError(f"expected printable text on one line, found {text!r}")
    return text


# Any printable text: people name sections 1П or "2/4 СП".
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )
