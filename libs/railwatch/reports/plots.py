"""Draws a summary's plots, and holds the look that all of a report's pictures share."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import matplotlib as mpl
import numpy as np
import numpy.typing as npt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from railwatch.analysis.summary import Curve, Plot
from railwatch.errors import InputError
from railwatch.reports.words import printable

WIDTH_IN = 9.0
INK = "#1c2733"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_PLOT_HEIGHT_IN = 2.9
_MAX_POINTS = 2000
_FORMATS = (".png", ".svg", ".pdf")
_STYLE = {
    # A user's dollar signs are not formulas.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "railwatch",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Arial"],
    "font.size": 8.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#8794a1",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": "#56626e",
    "ytick.color": "#56626e",
    "grid.color": "#e3e8ed",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that a program's own Matplotlib settings are left alone."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the text, with fonts that Matplotlib may lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|.*no positive values")
        yield


def data_uri(figure: Figure) -> str:
    """Return the figure as the address of an SVG image, in which no script can run."""
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", dpi=170, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def plot_uri(plot: Plot) -> str:
    """Draw a plot for a page, which gives it a heading of its own."""
    with house_style():
        figure = Figure((WIDTH_IN, _PLOT_HEIGHT_IN), layout="constrained")
        _draw(figure.subplots(), plot)
        return data_uri(figure)


def save_plots(path: Path, plots: Sequence[Plot]) -> None:
    """Save plots in one picture file."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot draw {path}: expected a name ending in {', '.join(_FORMATS)}")
    with house_style():
        figure = Figure((WIDTH_IN, (_PLOT_HEIGHT_IN + 0.3) * len(plots)), layout="constrained")
        for axes, plot in zip(figure.subplots(len(plots), squeeze=False).flat, plots, strict=True):
            axes.set_title(printable(plot.title), loc="left", fontweight="bold")
            _draw(axes, plot)
        figure.savefig(path, dpi=150)


def _draw(axes: Axes, plot: Plot) -> None:
    lines = []
    for index, (curve, colour) in enumerate(zip(plot.curves, cycle(COLOURS))):
        x, y = _thinned(curve)
        dashes = ("-", "--", "-.", ":")[index // len(COLOURS) % 4]
        # A point between two gaps makes no line.
        known = np.pad(np.isfinite(y), 1)
        marked = (known[1:-1] & ~known[:-2] & ~known[2:]) | (len(y) <= 24)
        lines += axes.plot(
            x, y, dashes, color=colour, lw=1.3, marker="o", ms=3, markevery=list(marked) or None
        )
    for (_, value), dashes in zip(plot.limits, cycle(("--", ":", "-."))):
        lines.append(axes.axhline(value, color="#b3261e", lw=1, ls=dashes))
    axes.set(xlabel=printable(plot.x_label), ylabel=printable(plot.y_label))
    for is_log, set_scale, axis in (
        (plot.log_x, axes.set_xscale, axes.xaxis),
        (plot.log_y, axes.set_yscale, axes.yaxis),
    ):
        if is_log and axis.get_data_interval()[1] > 0:
            set_scale("log")
            low, high = axis.get_view_interval()
            steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
    axes.grid()
    if len(lines) > 1:
        labels = [*(curve.label for curve in plot.curves), *(name for name, _ in plot.limits)]
        axes.legend(lines, list(map(printable, labels)), loc="upper left", bbox_to_anchor=(1, 1))


def _thinned(curve: Curve) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """Keep each stretch's lowest and highest point, so that a long curve loses no peak."""
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)
    if len(y) <= _MAX_POINTS:
        return x, y
    kept = []
    for part in np.array_split(np.arange(len(y)), _MAX_POINTS // 2):
        known = part[np.isfinite(y[part])]
        extremes = {known[y[known].argmin()], known[y[known].argmax()]} if known.size else {part[0]}
        kept += sorted(extremes)
    return x[kept], y[kept]
