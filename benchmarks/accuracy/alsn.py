"""Reading rate against interference: `python -m benchmarks.accuracy.alsn [RUNS] [FIGURE.png]`.

Each point has its own signals, RUNS for each of the six codes, and five times as many at the level
that the decoder is specified for.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy.signal import resample

from benchmarks.speed.timing import print_table
from railwatch.dsp import imodwpt, modwpt
from railwatch.kinds.alsn import KIND
from railwatch.kinds.alsn.cab import CabReceiver
from railwatch.kinds.alsn.frontend import Frontend
from tests.alsn import conditions
from tests.alsn.conditions import Trial
from tests.alsn.signals import SIX_CODES, Score, readings_of
from tests.support.analysers import run_analyser
from tests.support.environment import find_outside_data

MAINS = find_outside_data("mains/001_ref.wav")
PACKET_RATE_HZ, NODE_HZ = 400, 12.5
Readings = Sequence[tuple[float, str, str | None]]


class Sweep(NamedTuple):
    """One kind of interference, at levels that are multiples of the code's."""

    title: str
    draw: Callable[..., Trial]
    specified: float
    levels: tuple[float, ...]


def sweeps() -> Iterator[Sweep]:
    """Yield the conditions. Real mains needs a recording that is not shipped."""
    yield Sweep("Power line, 20 to 160 km/h", conditions.power_line, 3, (0.3, 1, 3, 6, 12, 24))
    if MAINS:
        draw = partial(conditions.real_mains, mains=soundfile.read(MAINS)[0])
        yield Sweep("Real mains on a 50 Hz code", draw, 2, (0.3, 1, 2, 5, 15, 40))
    yield Sweep("Magnetised joints", conditions.magnetisation, 3, (0.3, 1, 3, 6, 12, 24))
    levels = (3, 31.6, 100, 316, 1000, 3160)
    yield Sweep("Traction on a 25 or 75 Hz code", conditions.traction, 31.6, levels)
    yield Sweep("White noise in 1 kHz", conditions.white_noise, 2, (0.5, 1, 2, 2.8, 4, 5.6))
    yield Sweep("Growth, joints and changes", conditions.sections, 15, (1, 4, 15, 30))


def by_decoder(trial: Trial) -> Readings:
    """Read the signal with no setting given."""
    return readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))


def by_cab(trial: Trial) -> Readings:
    """Count pulses as a conventional receiver does. It is told the carrier."""
    frontend = Frontend(trial.rate_hz, (float(trial.carrier_hz),))
    frontend.feed(np.pad(trial.samples, (0, round(trial.rate_hz))).astype(np.float32), 0.0)
    cab = CabReceiver(KIND.settings(), frontend.baseband)
    counted = cab.listen(0, trial.carrier_hz, trial.duration_s + 0.1)
    return [(start_s, code, None) for start_s, code in counted]


def after_packets(trial: Trial) -> Readings:
    """Decode what is left in the two MODWPT nodes beside the carrier."""
    samples = resample(trial.samples, round(trial.duration_s * PACKET_RATE_HZ))
    node = round(trial.carrier_hz / NODE_HZ)
    cleaned = imodwpt(modwpt(samples, "fk18", 4), "fk18", [node - 1, node])
    return by_decoder(Trial(trial.cycles, cleaned, PACKET_RATE_HZ, trial.carrier_hz))


def measure(
    sweep: Sweep, level: float, runs: int, *receivers: Callable[[Trial], Readings]
) -> list[Score]:
    """Score each receiver on the same signals."""
    scores = [Score() for _ in receivers]
    for run in range(6 * runs):
        random = np.random.default_rng([31, round(10 * level), run])
        trial = sweep.draw(SIX_CODES[run % 6], random, level)
        for index, receiver in enumerate(receivers):
            scores[index] += conditions.score(trial, receiver(trial))
    return scores


def specified_rows(runs: int) -> Iterator[list[str]]:
    """Yield a row for each condition at its specified level."""
    for sweep in sweeps():
        scores = measure(sweep, sweep.specified, runs, by_decoder, by_cab, after_packets)
        cells = [f"{score.rate:.1%} ({score.permissive})" for score in scores]
        yield [sweep.title, f"{sweep.specified:g}×", f"{scores[0].sent:,}", *cells]


def curve_rows(runs: int, figure: Figure) -> Iterator[list[str]]:
    """Draw each condition's curves, and yield their points."""
    for axes, sweep in zip(figure.subplots(2, 3, sharey=True).flat, sweeps(), strict=False):
        points = [measure(sweep, level, runs, by_decoder, by_cab) for level in sweep.levels]
        for index, (label, style) in enumerate((("Railwatch", "o-"), ("Conventional", "s--"))):
            axes.semilogx(sweep.levels, [100 * p[index].rate for p in points], style, label=label)
        axes.axvline(sweep.specified, color="grey", linestyle=":")
        axes.set_xticks(sweep.levels, [f"{level:g}" for level in sweep.levels])
        axes.minorticks_off()
        axes.set_title(sweep.title, fontsize="medium")
        for level, scores in zip(sweep.levels, points, strict=True):
            yield [sweep.title, f"{level:g}×", *(f"{s.rate:.1%} ({s.permissive})" for s in scores)]


def main(runs: int, path: str | None) -> None:
    """Print both tables, and save the curves."""
    title = "Cycles read (and readings more permissive than what was sent)"
    heads = ["Condition", "Level", "Cycles", "Railwatch", "Conventional", "After the MODWPT"]
    print_table(title, heads, specified_rows(5 * runs))
    if not MAINS:
        print("\nLeft out: real mains, since RAILWATCH_TEST_DATA holds no mains/001_ref.wav.")
    figure = Figure((10, 5.6), layout="constrained")
    print_table("Curves", heads[:2] + heads[3:5], curve_rows(runs, figure))
    figure.axes[0].legend()
    figure.supxlabel("Interference (last panel: growth of the current) as a multiple of the code")
    figure.supylabel("Simulated cycles read, %")
    if path:
        figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3, sys.argv[2] if sys.argv[2:] else None)
