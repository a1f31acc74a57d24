"""Sorts the lamps' edges into what the cab signal showed, and its flashes."""

import math

import msgspec

from railwatch.analysis.kind import Samples
from railwatch.analysis.results import Finding
from railwatch.kinds.alsn.codes import ASPECT_NAMES, LAMPS, Aspect
from railwatch.kinds.alsn.photometer import Edge, Photometer
from railwatch.wording import Language, Text, unit_text

# A flash of just the least length must count, whatever the noise does to its edges.
_TIMING_ERROR_S = 0.004
_FLASH = Text("The {lamp} lamp flashed for {ms:.0f} ms.")
_DIP = Text("The {lamp} lamp went out for {ms:.0f} ms.")


class Glow(msgspec.Struct):
    """One lamp, lit from `start_s` to `end_s`, which is infinite until it goes out."""

    lamp: Aspect
    start_s: float
    end_s: float = math.inf
    unlit_level: float | None = None
    # The detector's reading: at the edge, and then the mean over this many ticks.
    lit_level: float = 0.0
    ticks: int = 0
    # Moments of darkness within it, each as a start and an end.
    dips: list[tuple[float, float]] = []
    # It looked lit when the signal began, and no edge has proved that yet.
    is_presumed: bool = False
    is_answer: bool = False

    @property
    def length_s(self) -> float:
        """The time for which it was lit, dips included."""
        return self.end_s - self.start_s


class Flash(msgspec.Struct):
    """A lamp was lit for a moment, or went dark for one."""

    lamp: Aspect
    start_s: float
    end_s: float
    is_dark: bool = False

    def finding(self, least_s: float, language: Language = "en") -> Finding:
        """Describe it."""
        length_s, phrase = round(self.end_s - self.start_s, 3), _DIP if self.is_dark else _FLASH
        message = phrase.say(language, lamp=ASPECT_NAMES[self.lamp], ms=1000 * length_s)
        return Finding(
            "flash",
            "warning",
            self.start_s,
            self.end_s,
            message[0].upper() + message[1:],
            # The cause is a part of a finding's identity, and two lamps may flash at once.
            cause="dark" if self.is_dark else self.lamp,
            measured=length_s,
            limit=least_s,
            unit=unit_text("s", language),
            details={"lamp": self.lamp, "duration_s": length_s},
        )


class Lights(msgspec.Struct):
    """The recent glows. One that is steady is an aspect; the rest become flashes."""

    min_flash_s: float
    max_flash_s: float
    glows: list[Glow] = []
    seen: list[Aspect] = []
    # Lit flashes that were already given out, and may explain a dip in another lamp.
    recent: list[Flash] = []

    def watch(self, photometer: Photometer, samples: Samples, is_last: bool) -> None:
        """Take one tick of the five detectors."""
        since_s, had_looked = photometer.known_s, photometer.has_looked
        edges = photometer.feed(samples, is_last)
        if photometer.known_s == since_s:
            return
        if not had_looked and (lamp := photometer.standing_out()):
            self.glows.append(Glow(lamp, 0.0, is_presumed=True))
        for edge in edges:
            self._add(edge)
        self._measure(dict(zip(LAMPS, photometer.readings().tolist(), strict=True)), since_s)
        self.settle(photometer.known_s)

    def _add(self, edge: Edge) -> None:
        """Take the next edge."""
        if edge.lamp not in self.seen:
            self.seen.append(edge.lamp)
            self._settle_start(edge)
        elif not edge.is_on:
            self._latest(edge.lamp).end_s = edge.time_s
        if edge.is_on:
            self.glows.append(
                Glow(edge.lamp, edge.time_s, math.inf, edge.unlit_level, edge.lit_level)
            )

    def _measure(self, readings: dict[Aspect, float], since_s: float) -> None:
        """Average the level of each lamp that was lit for all the time that the readings cover."""
        for glow in self.glows:
            if glow.start_s < since_s and glow.end_s == math.inf:
                glow.ticks += 1
                glow.lit_level += (readings[glow.lamp] - glow.lit_level) / glow.ticks

    def settle(self, now_s: float) -> None:
        """Join each lamp's glows across dips, knowing the edges up to `now_s`."""
        joined: list[Glow] = []
        for glow in self.glows:
            before = next((other for other in reversed(joined) if other.lamp == glow.lamp), None)
            if before and self._is_dip(before, glow, now_s):
                before.dips += [(before.end_s, glow.start_s), *glow.dips]
                before.end_s = glow.end_s
            else:
                joined.append(glow)
        self.glows = joined
        # A presumed lamp that never goes out is only a detector with more daylight on it.
        later_s = [glow.start_s for glow in self.steady(now_s) if glow.start_s > 0]
        for glow in self.glows:
            if glow.is_presumed and later_s:
                glow.end_s = min(glow.end_s, *later_s)

    def known_s(self, now_s: float) -> float:
        """Return up to when later edges can change neither the aspects nor the flashes."""
        return now_s - 2 * self.max_flash_s

    def last_known_s(self, end_s: float) -> float:
        """A lamp that lit just before the end may be an aspect or a flash: judge up to there."""
        lit = (glow for glow in self.glows if glow.end_s == math.inf)
        return min(
            (glow.start_s for glow in lit if not self._is_steady(glow, end_s)), default=end_s
        )

    def steady(self, now_s: float) -> list[Glow]:
        """Return the glows that count as aspects. One that the start cut off always does."""
        return [glow for glow in self.glows if self._is_steady(glow, now_s)]

    def take_flashes(self, known_s: float, now_s: float) -> list[Flash]:
        """Remove and return the flashes that began before `known_s`, in order of time."""
        brief = [glow for glow in self.glows if not self._is_steady(glow, now_s)]
        lit = [Flash(glow.lamp, glow.start_s, glow.end_s) for glow in brief]
        lit = [flash for flash in lit if self._counts(flash) and flash.end_s < math.inf]
        dark = []
        for glow in self.steady(now_s):
            dark += [Flash(glow.lamp, *dip, True) for dip in glow.dips if dip[0] < known_s]
            glow.dips = [dip for dip in glow.dips if dip[0] >= known_s]
        # A lamp that made way for another one's flash is no second flash.
        others = self.recent + lit
        dark = [dip for dip in dark if self._counts(dip) and not _overlaps(dip, others)]
        lit = [flash for flash in lit if flash.start_s < known_s]
        self.recent = [f for f in self.recent + lit if f.end_s > known_s]
        self.glows = [
            glow
            for glow in self.glows
            if self._is_steady(glow, now_s) or glow.start_s >= known_s or glow.end_s == math.inf
        ]
        return sorted(lit + dark, key=lambda flash: flash.start_s)

    def forget(self, before_s: float) -> None:
        """Drop the glows that no step can ask about any more."""
        self.glows = [glow for glow in self.glows if glow.end_s >= before_s]

    def _settle_start(self, edge: Edge) -> None:
        """A lamp's first edge tells how it began."""
        self.glows = [glow for glow in self.glows if glow.lamp != edge.lamp]
        if not edge.is_on:
            self.glows.insert(
                0, Glow(edge.lamp, 0.0, edge.time_s, edge.unlit_level, edge.lit_level)
            )

    def _latest(self, lamp: Aspect) -> Glow:
        return next(glow for glow in reversed(self.glows) if glow.lamp == lamp)

    def _is_dip(self, before: Glow, after: Glow, now_s: float) -> bool:
        gap_s = after.start_s - before.end_s
        is_bounce = gap_s < self.min_flash_s - _TIMING_ERROR_S
        after_s = min(after.end_s, now_s) - after.start_s
        # Otherwise a row of flashes would join up into an aspect.
        return is_bounce or gap_s < min(self.max_flash_s, before.length_s, after_s)

    def _is_steady(self, glow: Glow, now_s: float) -> bool:
        return glow.start_s == 0 or min(glow.end_s, now_s) - glow.start_s > self.max_flash_s

    def _counts(self, flash: Flash) -> bool:
        return flash.end_s - flash.start_s >= self.min_flash_s - _TIMING_ERROR_S


def _overlaps(flash: Flash, others: list[Flash]) -> bool:
    return any(other.start_s < flash.end_s and flash.start_s < other.end_s for other in others)
