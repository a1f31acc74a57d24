"""What a contact stands for."""

from typing import Literal

from pydantic import Field

from railwatch.analysis.held import LoggedSettings


class ContactSettings(LoggedSettings):
    """One contact. A reading of 0.5 or more is a closed one."""

    role: Literal["track_relay", "supply"] = Field(
        "track_relay", description="The section's track relay, or the supply of its feed."
    )
    inverted: bool = Field(False, description="A back contact, which is closed while it is down.")
