"""Keeps steady traction current as one finding, however many circuits it runs through."""

import msgspec
from msgspec.structs import replace

from railwatch.analysis.results import Finding

# It shows at each entry end, where the code is weakest, and is named some seconds late.
_QUIET_BORDERS = 3


class Traction(msgspec.Struct):
    """Joins the decoder's findings until a whole circuit has gone by without one."""

    finding: Finding | None = None
    borders: int = 0

    def take(self, findings: list[Finding]) -> list[Finding]:
        """Keep those of traction current, and return the others."""
        for found in findings:
            if found.cause == "traction":
                known = self.finding or found
                worst = max(known, found, key=lambda finding: finding.measured or 0.0)
                end_s, self.borders = max(known.end_s, found.end_s), 0
                self.finding = replace(worst, start_s=known.start_s, end_s=end_s, open=True)
        return [found for found in findings if found.cause != "traction"]

    def ongoing(self) -> list[Finding]:
        """Return the finding, if there is one."""
        return [self.finding] if self.finding else []

    def cross(self) -> list[Finding]:
        """Pass into the next circuit, and return the finding if that ends it."""
        self.borders += 1
        return self.close() if self.borders >= _QUIET_BORDERS else []

    def close(self) -> list[Finding]:
        """End the finding, and return it."""
        closed, self.finding = [replace(found, open=False) for found in self.ongoing()], None
        return closed
