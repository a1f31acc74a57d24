"""`railwatch chirp`: the waveform for a probe's generator to play."""

from pathlib import Path

import click
import numpy as np

from railwatch.circuit.chirp import Chirp
from railwatch.circuit.numbering import MAX_NUMBER, SYMBOL, SYMBOLS, burst
from railwatch.errors import InputError
from railwatch.outputs import check_outputs
from railwatch.recordings import open_recording, write_wav

_DEFAULT = Chirp()
_LONGEST_S, _SILENT_S = 120, 0.04
_PERIOD_STEP_S = 0.001


def _is_chirp(file: Path) -> bool:
    """An earlier chirp lies in the middle of exact silence, as nothing that was recorded does."""
    try:
        found = open_recording(file)
    except InputError:
        return False
    if found.channels > 1 or found.duration_s > _LONGEST_S:
        return False
    samples, count = found.read_all()[0], round(_SILENT_S * found.rate_hz)
    sounding = np.flatnonzero(samples)
    if not sounding.size:
        return False
    before, after = int(sounding[0]), len(samples) - int(sounding[-1])
    return before > count and abs(before - after) < count


@click.command(context_settings={"show_default": True})
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--rate", type=click.IntRange(400, 384_000), default=48_000, help="Samples a second.")
@click.option("--low-hz", default=_DEFAULT.low_hz, help="Where the sweep starts.")
@click.option("--high-hz", default=_DEFAULT.high_hz, help="Where the sweep ends.")
@click.option("--sweep-s", default=_DEFAULT.sweep_s, help="How long the sweep lasts.")
@click.option("--period-s", default=2.0, help="The file's length: loop it for one shot a period.")
@click.option("--peak", default=0.9, help="The amplitude, as a share of full scale.")
@click.option(
    "--circuit-number",
    type=click.IntRange(0, MAX_NUMBER),
    help="Write the up and down chirps that carry this number, as a circuit's own signal.",
)
def command(
    file: Path,
    rate: int,
    low_hz: float,
    high_hz: float,
    sweep_s: float,
    period_s: float,
    peak: float,
    circuit_number: int | None,
) -> None:
    """Write the probe waveform to a WAV file: one linear chirp, centred in silence."""
    if not 0 < peak <= 1:
        raise InputError(f"expected --peak above 0 and up to 1, but got {peak:g}")
    chirp = Chirp(low_hz, high_hz, sweep_s)
    if circuit_number is not None:
        if chirp != _DEFAULT:
            raise InputError("numbered chirps have a fixed sweep; leave its options out")
        # Two neighbours' bursts then slide past each other, and cannot stay on top of each other.
        period_s += _PERIOD_STEP_S * circuit_number
        low_hz, high_hz, sweep_s = SYMBOL.low_hz, SYMBOL.high_hz, SYMBOLS * SYMBOL.sweep_s
    if not sweep_s + 0.1 <= period_s <= _LONGEST_S:
        raise InputError("expected --period-s from 0.1 s more than --sweep-s up to 120 s")
    check_outputs([file], is_own=_is_chirp)
    sweep = peak * (chirp.waveform(rate) if circuit_number is None else burst(circuit_number, rate))
    silence = round(period_s * rate) - len(sweep)
    samples = np.pad(sweep, (silence // 2, silence - silence // 2))
    write_wav(file, rate, 1, [samples.astype(np.float32)])
    click.echo(
        f"Wrote {file}: {low_hz:g} to {high_hz:g} Hz in {sweep_s:g} s, every {period_s:g} s."
    )
