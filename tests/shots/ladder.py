"""A track as a ladder of lumped cells. It shares no code and no constant with the product."""

from dataclasses import dataclass, replace

import numpy as np

LAWS = ("causal", "resistive_skin", "table", "table_linear", "eddy_loops")

_HZ = np.array([25, 50, 75, 420, 480, 580, 720, 780, 5000.0])
_OHM = np.array([0.5, 0.8, 1.07, 4.9, 5.4, 6.2, 7.4, 7.9, 49.0])
_RAD = np.radians([52, 65, 68, 79, 80, 80, 80.5, 81, 88])
# A stretch of any length is cut into 2**10 cells.
_DOUBLINGS = 10


def _per_km(law, hz):
    """Return the loop's impedance under one of several laws that authors use."""
    s = 2j * np.pi * hz
    if law == "causal":
        return 0.1 + 0.027 * np.sqrt(s) + 1.3e-3 * s
    if law == "coils":
        return 0.8 + 1.3e-3 * s
    if law == "resistive_skin":
        return 0.15 + 0.034 * np.sqrt(hz) + 1.65e-3 * s
    if law == "eddy_loops":
        loops = sum(ohm * s / (s + pole) for ohm, pole in ((0.22, 250), (0.6, 2500), (1.8, 25e3)))
        return 0.2 + loops + 1.5e-3 * s
    resistance, inductance = _OHM * np.cos(_RAD), _OHM * np.sin(_RAD) / (2 * np.pi * _HZ)
    if law == "table_linear":
        return np.interp(hz, _HZ, resistance) + s * np.interp(hz, _HZ, inductance)
    at, rows = np.log(np.maximum(hz, 1)), np.log(_HZ)
    resistance, inductance = (
        np.exp(np.interp(at, rows, np.log(y))) for y in (resistance, inductance)
    )
    return resistance + s * inductance


@dataclass(frozen=True)
class Track:
    """A section and what is on it. `fault` is clear, short, break, earthed_break or leak."""

    length_m: float = 1000.0
    ballast_ohm_km: float = 5.0
    load_ohm: float = 1e12
    law: str = "causal"
    resistance: float = 1.0
    inductance: float = 1.0
    farad_km: float = 0.0
    fault: str = "clear"
    at_m: float = 0.0
    # A shunt's resistance, or that of the gap of a break.
    ohm: float = 0.06
    # The share of the leakage that runs from rail to earth to rail, for `earthed_break`.
    earth_share: float = 0.5

    def having(self, fault, at_m, ohm=None):
        usual_ohm = 0.06 if fault == "short" else 1e9
        return replace(self, fault=fault, at_m=at_m, ohm=ohm or usual_ohm)

    def with_ballast(self, ballast_ohm_km):
        return replace(self, ballast_ohm_km=ballast_ohm_km)

    def shunted_at_end(self):
        return self.having("short", self.length_m)

    def impedance(self, hz):
        """Return the impedance at the feed. It is solved on a grid, since it is smooth."""
        grid_hz = np.union1d(np.geomspace(0.01, max(1e4, hz.max()), 700), _HZ)
        solved = self._two_rails(grid_hz) if self.fault == "earthed_break" else self._loop(grid_hz)
        at = np.log(np.maximum(hz, grid_hz[0]))
        return np.exp(np.interp(at, np.log(grid_hz), np.log(solved)))

    def _constants(self, hz):
        series = _per_km(self.law, hz)
        series = self.resistance * series.real + 1j * self.inductance * series.imag
        return series, 1 / self.ballast_ohm_km + 2j * np.pi * hz * self.farad_km

    def _loop(self, hz):
        series, leakage = self._constants(hz)
        seen = _through(series, leakage, self.length_m - self.at_m, self.load_ohm)
        if self.fault in ("short", "leak"):
            seen = 1 / (1 / seen + 1 / self.ohm)
        elif self.fault == "break":
            seen = seen + self.ohm
        return _through(series, leakage, self.at_m, seen)

    def _two_rails(self, hz):
        """Walk two rails over the earth, cell by cell, from the far end to the feed."""
        series, leakage = (part[:, None, None] for part in self._constants(hz))
        across, own = np.array([[1, -1], [-1, 1]]), np.eye(2)
        # Carson's earth return for 50 Ω·m and rails 1.52 m apart.
        depth_m = 658.5 * np.sqrt(50 / hz)
        mutual = (hz * 1e-3 * (np.pi**2 / 10 + 0.4j * np.pi * np.log(depth_m / 1.52)))[
            :, None, None
        ]
        rails = series / 2 * own + mutual * np.ones((2, 2))
        to_earth = self.earth_share / self.ballast_ohm_km
        ballast = (leakage - to_earth) * across + 2 * to_earth * own

        def walk(admittance, metres, cells=60):
            for _ in range(cells):
                admittance = admittance + ballast * metres / cells / 2e3
                admittance = admittance @ _inverse(own + rails * metres / cells / 1e3 @ admittance)
                admittance = admittance + ballast * metres / cells / 2e3
            return admittance

        beyond = walk(across / self.load_ohm, self.length_m - self.at_m)
        seen = _inverse(walk(_inverse(_inverse(beyond) + np.diag([self.ohm, 0])), self.at_m))
        return np.sum(seen * across, axis=(1, 2))


def _inverse(matrices):
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)


def _through(series, leakage, metres, end_ohm):
    """Return the impedance of a chain of equal T cells that ends in `end_ohm`."""
    z, y = (part * metres / 1e3 / 2**_DOUBLINGS for part in (series, leakage))
    a, b, c = 1 + z * y / 2, z * (1 + z * y / 4), y
    for _ in range(_DOUBLINGS):
        a, b, c = a * a + b * c, 2 * a * b, 2 * a * c
    return (a * end_ohm + b) / (c * end_ohm + a)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_rails(rng, **fixed):
    """Return a clear track with any law, and resistance and inductance each up to 15 % off."""
    drawn = {
        "law": LAWS[rng.integers(len(LAWS))],
        "resistance": rng.uniform(0.85, 1.15),
        "inductance": rng.uniform(0.85, 1.15),
        "farad_km": rng.choice([0.0, rng.uniform(0.0, 1.5e-6)]),
    }
    return Track(**drawn | fixed)
