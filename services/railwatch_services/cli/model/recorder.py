"""`railwatch model recorder`."""

from typing import Any

import click
import numpy as np

from railwatch.analysis.kind import Settings
from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.circuit.recorder import RecorderNeeds, RecorderSize, leakage, size_recorder
from railwatch_services.cli.model.common import PAPER, answered, figure
from railwatch_services.cli.settings_flags import flags_for, settings_from_flags

_PAPER_DB = 91.6
_NO_WINDOW = "a longer window than --window-s allows, or less current"
_BITS = range(8, 25)
_PLOT_FLOOR_DB = -130.0


class _Flags(RecorderNeeds, Settings):
    pass


@click.command("recorder", short_help="Bits, rate and window for a harmonic recorder.")
@answered
def command(**flags: Any) -> Summary:
    """The bits, sampling rate and window that a harmonic recorder needs."""
    needs = settings_from_flags(_Flags, flags)
    assert isinstance(needs, RecorderNeeds)
    size = size_recorder(needs)
    window = f"a {size.window.name} window of {needs.window_s:g} s" if size.window else _NO_WINDOW
    return Summary(
        headline=(
            f"It needs {size.dynamic_range_db:.1f} dB ({PAPER}: {_PAPER_DB} dB for 300 A at "
            f"2.5 %), {size.bits_per_sample} bits sample by sample or "
            f"{size.bits_with_averaging} effective bits through a spectrum, {size.rate_hz:g} Hz, "
            f"and {window}."
        ),
        fields={
            **vars(size),
            "paper_dynamic_range_db": _PAPER_DB,
            "window": size.window.name if size.window else None,
            "window_s": needs.window_s,
            "windows": [
                vars(fit) | {"limiting_band": fit.limiting_band.label} for fit in size.windows
            ],
        },
        facts=_facts(needs, size),
        tables=[_window_table(needs, size)],
        plots=[_leakage_plot(needs, size), _bits_plot(size)],
    )


command.params += flags_for(_Flags)


def _facts(needs: RecorderNeeds, size: RecorderSize) -> list[tuple[str, str]]:
    return [
        (
            "Dynamic range",
            f"20·lg({needs.headroom:g} · {needs.max_current_a:g} A / "
            f"(2 · {needs.error_percent:g} % · {size.smallest_limit_a:g} A)) + "
            f"{needs.margin_db:g} dB = {size.dynamic_range_db:.1f} dB",
        ),
        (
            "Without margins",
            f"{size.dynamic_range_db - size.margins_db:.1f} dB. The paper does not state its "
            "headroom; the default margins were chosen to give its figure.",
        ),
        ("Bits, sample by sample", f"{size.bits_per_sample}, for both crests of the fundamental"),
        (
            "Bits, through a spectrum",
            f"{size.bits_with_averaging}, as the window gains {size.processing_gain_db:.1f} dB and "
            f"{size.needed_snr_db:.1f} dB are needed; distortion is not averaged away",
        ),
        ("Sampling rate", f"{size.min_rate_hz:g} Hz or more"),
        ("Window", f"{size.window_samples} samples at {size.rate_hz:g} Hz"),
    ]


def _window_table(needs: RecorderNeeds, size: RecorderSize) -> Table:
    return Table(
        f"Windows of {needs.window_s:g} s",
        ("Window", "Shortest, s", "Fundamental up to, A", "Set by, Hz", "Enough"),
        [
            (
                fit.name,
                f"{fit.min_length_s:.2f}",
                figure(fit.max_fundamental_a),
                fit.limiting_band.label,
                "yes" if fit.max_fundamental_a >= needs.max_current_a else "no",
            )
            for fit in size.windows
        ],
    )


def _leakage_plot(needs: RecorderNeeds, size: RecorderSize) -> Plot:
    offsets_hz = np.linspace(0, 40, 1201)
    curves = []
    for fit in size.windows:
        share = np.maximum(
            leakage(fit.name, offsets_hz, needs.window_s), 10 ** (_PLOT_FLOOR_DB / 20)
        )
        curves.append(Curve(fit.name, offsets_hz, 20 * np.log10(share)))
    band = size.windows[-1].limiting_band
    allowed_db = 20 * np.log10(band.limit_a * needs.error_percent / 100 / needs.max_current_a)
    limits = [(f"Allowed at {band.label} Hz", allowed_db)]
    return Plot("The fundamental's leakage", "Distance from 50 Hz, Hz", "dB", curves, limits)


def _bits_plot(size: RecorderSize) -> Plot:
    curves = [Curve("Through the window", _BITS, [size.snr_db(bits) for bits in _BITS])]
    limits = [("Needed", size.needed_snr_db)]
    return Plot("Full scale over quantisation noise", "Effective bits", "dB", curves, limits)
