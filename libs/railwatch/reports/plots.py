"""Draws a summary's plots, and holds the look that all of a report's pictures share."""

import io
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import numpy.typing as npt
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from railwatch.analysis.summary import Curve, Plot
from railwatch.errors import InputError
from railwatch.reports.words import printable

# A picture is drawn twice, so that its text keeps its size on a phone.
WIDE_IN, NARROW_IN = 9.0, 3.6
INK = "#1c2733"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
PLOT_HEIGHT_IN = 3.2
_NARROW_HEIGHT_IN, _LEGEND_LINE_IN = 2.2, 0.18
# A step along x that is this much longer than both its neighbours is a gap.
_GAP_IN_STEPS = 2.5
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


class Picture(NamedTuple):
    """The addresses of two SVG images, in which no script can run."""

    wide: str
    narrow: str


class NotebookFigure(Figure):
    """Shows itself in a notebook that has not set Matplotlib up."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def picture_of(draw: Callable[[float], Figure]) -> Picture:
    """Draw a figure of each width."""
    with house_style():
        images = (_rendered(draw(width_in), "svg", 170) for width_in in (WIDE_IN, NARROW_IN))
        return Picture(*(f"data:image/svg+xml;base64,{b64encode(svg).decode()}" for svg in images))


def _rendered(figure: Figure, image_format: str, dpi: int) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=image_format, dpi=dpi, metadata={"Date": None})
    return image.getvalue()


def plot_picture(plot: Plot, *, show_gaps: bool) -> Picture:
    """Draw a plot for a page, which gives it a heading of its own."""

    def draw(width_in: float) -> Figure:
        is_narrow, lines = width_in < WIDE_IN, len(plot.curves) + len(plot.limits)
        height_in = _NARROW_HEIGHT_IN + _LEGEND_LINE_IN * lines if is_narrow else 2.9
        figure = Figure((width_in, height_in), layout="constrained")
        _draw(figure.subplots(), plot, show_gaps, legend_below=is_narrow)
        return figure

    return picture_of(draw)


def draw_plots(figure: FigureBase, plots: Sequence[Plot], *, show_gaps: bool) -> None:
    """Draw plots one above the other, each under its title."""
    for axes, plot in zip(figure.subplots(len(plots), squeeze=False).flat, plots, strict=True):
        axes.set_title(printable(plot.title), loc="left", fontweight="bold")
        _draw(axes, plot, show_gaps)


def save_plots(path: Path, plots: Sequence[Plot]) -> None:
    """Save plots in one picture file."""
    with house_style():
        figure = Figure((WIDE_IN, PLOT_HEIGHT_IN * len(plots)), layout="constrained")
        draw_plots(figure, plots, show_gaps=False)
    save_figure(path, figure)


def save_figure(path: Path, figure: Figure) -> None:
    """Save a figure in the format that the file's name ends in."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot draw {path}: expected a name ending in {', '.join(_FORMATS)}")
    with house_style():
        figure.savefig(path, dpi=150)


def _draw(axes: Axes, plot: Plot, show_gaps: bool, legend_below: bool = False) -> None:
    lines = []
    for index, (curve, colour) in enumerate(zip(plot.curves, cycle(COLOURS))):
        x, y = _thinned(_broken_at_gaps(curve) if show_gaps and not plot.log_x else curve)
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
        labels = list(map(printable, labels))
        if legend_below:
            axes.figure.legend(lines, labels, loc="outside lower left")
        else:
            axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1))


def _broken_at_gaps(curve: Curve) -> Curve:
    """A line across a stretch without measurements would show a signal that was not there."""
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)
    if len(x) < 3 or curve.held:
        return curve
    steps = np.abs(np.diff(x))
    around = np.pad(steps, 1)
    usual = np.maximum(np.maximum(around[:-2], around[2:]), np.median(steps))
    after = np.flatnonzero(steps > _GAP_IN_STEPS * usual) + 1
    return Curve(curve.label, np.insert(x, after, x[after]), np.insert(y, after, np.nan))


def _thinned(curve: Curve) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """Keep each stretch's lowest and highest point, so that a long curve loses no peak.

    A gap keeps a point too, so that it is not drawn over.
    """
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)
    if len(y) <= _MAX_POINTS:
        return x, y
    kept = []
    for part in np.array_split(np.arange(len(y)), _MAX_POINTS // 2):
        known = part[np.isfinite(y[part])]
        extremes = {known[y[known].argmin()], known[y[known].argmax()]} if known.size else {part[0]}
        kept += sorted({*extremes, *part[~np.isfinite(y[part])][:1]})
    return x[kept], y[kept]
