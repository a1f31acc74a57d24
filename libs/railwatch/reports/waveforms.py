"""Draws the waveform with its cycles and findings, and the close-up of one finding."""

from collections.abc import Sequence
from dataclasses import replace
from textwrap import shorten

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.analysis.summary import Colour, Span
from railwatch.reports import plots
from railwatch.reports.assessment import Action, actions_for
from railwatch.reports.time_frequency import RANGE_DB, Maps, time_frequency_maps
from railwatch.reports.traces import Envelope, Excerpt, carrier_of, empty_overview, read_excerpts
from railwatch.reports.words import MARK_COLOURS, printable, words_in
from railwatch.wording import time_text, unit_text

_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN, _GAP_IN = 0.6, 0.12, 0.05, 0.45, 0.1
_STRIP_IN, _LANE_IN, _FIRST_INPUT_IN, _OTHER_INPUT_IN, _MAP_IN = 0.2, 0.15, 1.35, 0.5, 1.15
_KEY_IN, _TITLES_IN, _LETTER_IN, _NARROWEST_CYCLE_IN = 0.5, 2.0, 0.07, 0.045
# A share of the picture's width.
_NARROWEST_MARK = 0.002
_MAX_LANES = 20
_SPAN_COLOURS: dict[Colour, str] = {
    "blue": "#c9ddf0",
    "green": "#a9dcb5",
    "yellow": "#f7e48b",
    "orange": "#f6b99a",
    "red": "#f2a09b",
    "grey": "#e6e9ec",
}


def overview_picture(analysis: Analysis, envelope: Envelope) -> plots.Picture:
    """Draw the whole recording, under a numbered lane for each thing to do."""
    heights_in = _overview_heights(analysis)

    def draw(width_in: float) -> Figure:
        figure = Figure((width_in, _total_in(heights_in)))
        _draw_overview(_stack(figure, heights_in, width_in, analysis), analysis, envelope)
        return figure

    return plots.picture_of(draw)


def whole_figure(analysis: Analysis) -> Figure:
    """Draw the overview, and below it the kind's plots. It reads the recording once more."""
    envelope, heights_in = empty_overview(analysis), _overview_heights(analysis)
    list(read_excerpts(analysis, [], envelope))
    parts_in = [_total_in(heights_in), plots.PLOT_HEIGHT_IN * len(analysis.summary.plots)]
    with plots.house_style():
        figure = plots.NotebookFigure((plots.WIDE_IN, sum(parts_in)))
        top: FigureBase = figure
        if analysis.summary.plots:
            figure.set_layout_engine("constrained")
            top, bottom = figure.subfigures(2, height_ratios=parts_in, squeeze=False).flat
            plots.draw_plots(bottom, analysis.summary.plots, show_gaps=True)
        rows = _stack(top, heights_in, plots.WIDE_IN, analysis, _TITLES_IN)
        _draw_overview(rows, analysis, envelope)
        # A page says what the numbers mean; a picture on its own must.
        for lane, action in enumerate(actions_for(analysis)[:_MAX_LANES]):
            title, place = shorten(action.title, 36, placeholder="…"), rows[0].get_yaxis_transform()
            rows[0].text(1.01, lane + 0.5, title, transform=place, va="center_baseline", size=7.5)
    return figure


def close_up_picture(analysis: Analysis, excerpt: Excerpt) -> plots.Picture:
    """Draw the waveform, spectrogram and wavelet map around a finding, on one time axis."""
    carrier_hz = carrier_of(analysis, excerpt.finding)
    maps = time_frequency_maps(excerpt.samples, analysis.signal.rate_hz, carrier_hz)
    inputs_in = _input_heights(analysis)
    heights_in = [*inputs_in, _MAP_IN, _MAP_IN] if maps else inputs_in

    def draw(width_in: float) -> Figure:
        figure = Figure((width_in, _total_in(heights_in)))
        rows = _stack(figure, heights_in, width_in, analysis, _KEY_IN if maps else 0)
        _draw_signal(rows[: len(inputs_in)], analysis, excerpt.envelope, [excerpt.finding])
        if maps:
            _draw_maps(rows[-2:], maps, excerpt, words_in(analysis.summary.language))
        return figure

    return plots.picture_of(draw)


def _overview_heights(analysis: Analysis) -> list[float]:
    lanes = len(actions_for(analysis)[:_MAX_LANES])
    return [*([_LANE_IN * lanes] if lanes else []), *_input_heights(analysis)]


def _input_heights(analysis: Analysis) -> list[float]:
    others = analysis.signal.inputs - 1
    strip = [_STRIP_IN] if analysis.summary.spans else []
    return [*strip, _FIRST_INPUT_IN, *[_OTHER_INPUT_IN * (2 if others == 1 else 1)] * others]


def _total_in(heights_in: Sequence[float]) -> float:
    return _TOP_IN + sum(heights_in) + _GAP_IN * (len(heights_in) - 1) + _BOTTOM_IN


def _stack(
    figure: FigureBase,
    heights_in: Sequence[float],
    width_in: float,
    analysis: Analysis,
    key_in: float = 0,
) -> list[Axes]:
    """Lay rows out by hand: a layout engine would triple the time that a report takes."""
    total_in, rows = _total_in(heights_in), []
    left, width = _LEFT_IN / width_in, 1 - (_LEFT_IN + _RIGHT_IN + key_in) / width_in
    top_in = total_in - _TOP_IN
    for height_in in heights_in:
        box = (left, (top_in - height_in) / total_in, width, height_in / total_in)
        rows.append(figure.add_axes(box))
        top_in -= height_in + _GAP_IN
    for axes in rows[:-1]:
        axes.set_xticks([])
    language, origin_s = analysis.summary.language, analysis.recording.start_s
    label = words_in(language)["time_axis" if origin_s is None else "time_from"]
    rows[-1].set_xlabel(label.format(moment=time_text(origin_s or 0, language, seconds=True)))
    return rows


def _width_in(axes: Axes) -> float:
    return axes.bbox.width / axes.figure.dpi


def _draw_overview(rows: list[Axes], analysis: Analysis, envelope: Envelope) -> None:
    if actions := actions_for(analysis)[:_MAX_LANES]:
        _draw_lanes(rows[0], actions, envelope)
        rows = rows[1:]
    _draw_signal(rows, analysis, envelope, analysis.findings)
    axes, label = rows[-analysis.signal.inputs], words_in(analysis.summary.language)["not_judged"]
    gaps = [Span(*stretch, label) for stretch in analysis.judgement.unjudged]
    across, bars = axes.get_xaxis_transform(), _bars(gaps)
    axes.broken_barh(bars, (0, 1), transform=across, hatch="///", fc="none", ec="#b4bec8", lw=0)
    for gap in gaps:
        if _has_room(gap, axes):
            middle_s = (gap.start_s + gap.end_s) / 2
            axes.text(middle_s, 0.08, label, transform=across, ha="center", backgroundcolor="white")


def _draw_signal(
    rows: Sequence[Axes], analysis: Analysis, envelope: Envelope, findings: Sequence[Finding]
) -> None:
    if analysis.summary.spans:
        _draw_spans(rows[0], analysis.summary.spans, envelope)
    marks = _marks(findings, envelope)
    traces, units = rows[-analysis.signal.inputs :], analysis.kind.units_for(analysis.settings)
    for index, axes in enumerate(traces):
        # On a scale of its own, an idle input's noise would look like a signal.
        if (first := units.index(units[index])) != index:
            axes.sharey(traces[first])
        for severity, bars in marks.items():
            across = axes.get_xaxis_transform()
            colour = MARK_COLOURS[severity]
            axes.broken_barh(bars, (0, 1), transform=across, color=colour, alpha=0.16, lw=0)
        low, high = envelope.low[index], envelope.high[index]
        axes.fill_between(envelope.time_s, low, high, color="#1f4e79", lw=0.7, rasterized=True)
        axes.set_xlim(envelope.start_s, envelope.end_s)
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=2))
        axes.set_ylabel(unit_text(units[index], analysis.summary.language), labelpad=1)
        if analysis.signal.inputs > 1:
            _caption(axes, _input_name(analysis, index))


def _input_name(analysis: Analysis, index: int) -> str:
    if index < len(analysis.summary.input_names):
        return analysis.summary.input_names[index]
    number, names = analysis.inputs[index], analysis.recording.names
    name = names[number - 1][:40] if number <= len(names) else ""
    return name or f"{words_in(analysis.summary.language)['channel']} {number}"


def _caption(axes: Axes, text: str) -> None:
    backing = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1.5}
    place = {"xycoords": "axes fraction", "xytext": (4, -3), "textcoords": "offset points"}
    axes.annotate(printable(text), (0, 1), va="top", size=7.5, bbox=backing, **place)  # type: ignore[arg-type]


def _marks(findings: Sequence[Finding], view: Envelope) -> dict[str, list[tuple[float, float]]]:
    """Return each severity's bars as start and width. Those that would touch are one bar."""
    narrowest_s = _NARROWEST_MARK * (view.end_s - view.start_s)
    marks = {}
    for severity in SEVERITY_RANK:
        spans = [
            Span(item.start_s, max(item.end_s, item.start_s + narrowest_s), "")
            for item in findings
            if item.severity == severity
        ]
        if spans:
            marks[str(severity)] = _bars(_joined(spans, narrowest_s))
    return marks


def _bars(spans: Sequence[Span]) -> list[tuple[float, float]]:
    return [(span.start_s, span.end_s - span.start_s) for span in spans]


def _joined(spans: Sequence[Span], within_s: float) -> list[Span]:
    """Join each span to the last one with its label, if that ended no more than `within_s` ago."""
    joined: list[Span] = []
    latest: dict[str, int] = {}
    for span in spans:
        index = latest.get(span.label)
        if index is not None and span.start_s - joined[index].end_s <= within_s:
            joined[index] = replace(joined[index], end_s=max(joined[index].end_s, span.end_s))
        else:
            latest[span.label] = len(joined)
            joined.append(span)
    return joined


def _draw_lanes(axes: Axes, actions: Sequence[Action], view: Envelope) -> None:
    _as_strip(axes, view)
    axes.set_ylim(len(actions), 0)
    for lane, action in enumerate(actions):
        axes.axhline(lane + 0.5, color="#d5dce3", lw=0.6, zorder=0)
        for severity, bars in _marks(action.findings, view).items():
            axes.broken_barh(bars, (lane + 0.2, 0.6), color=MARK_COLOURS[severity], lw=0.6)
        place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center_baseline"}
        colour = MARK_COLOURS[action.worst.severity]
        axes.text(-0.01, lane + 0.5, str(action.number), place, color=colour, weight="bold")


def _draw_spans(axes: Axes, spans: Sequence[Span], view: Envelope) -> None:
    _as_strip(axes, view)
    seen = [
        replace(span, start_s=max(span.start_s, view.start_s), end_s=min(span.end_s, view.end_s))
        for span in spans
        if span.end_s > view.start_s and span.start_s < view.end_s
    ]
    runs = _joined(seen, _NARROWEST_MARK * (view.end_s - view.start_s))
    apart = len(seen) * _NARROWEST_CYCLE_IN < _width_in(axes)
    drawn = seen if apart else runs
    colours = [_SPAN_COLOURS[span.colour] for span in drawn]
    axes.broken_barh(_bars(drawn), (0, 1), facecolors=colours, edgecolor="white", lw=0.8 * apart)
    # Each cycle gets its label where most have room for one; otherwise each run of them does.
    roomy = [span for span in seen if _has_room(span, axes)]
    for span in roomy if 2 * len(roomy) > len(seen) else runs:
        if _has_room(span, axes):
            label = printable(span.label.replace("_", "-"))
            middle_s = (span.start_s + span.end_s) / 2
            axes.text(middle_s, 0.45, label, ha="center", va="center", size=7.5, color=plots.INK)


def _has_room(span: Span, axes: Axes) -> bool:
    start_s, end_s = axes.get_xlim()
    room_in = (span.end_s - span.start_s) / (end_s - start_s) * _width_in(axes)
    return room_in >= _LETTER_IN * max(2, len(span.label))


def _as_strip(axes: Axes, view: Envelope) -> None:
    axes.set(xlim=(view.start_s, view.end_s), ylim=(0, 1))
    axes.set_axis_off()


def _draw_maps(rows: Sequence[Axes], maps: Maps, excerpt: Excerpt, words: dict[str, str]) -> None:
    view = excerpt.envelope
    pictures = {"spectrogram": maps.spectrogram_db, "wavelet_map": maps.wavelet_db}
    for axes, (name, decibels) in zip(rows, pictures.items(), strict=True):
        image = axes.imshow(
            decibels,
            cmap="YlGnBu",
            vmin=-RANGE_DB,
            vmax=0,
            origin="lower",
            aspect="auto",
            interpolation="none",
            extent=(view.start_s, view.end_s, 0, maps.top_hz),
        )
        for edge_s in (excerpt.finding.start_s, excerpt.finding.end_s):
            if view.start_s < edge_s < view.end_s:
                axes.axvline(edge_s, color="#d55e00", lw=1, ls="--")
        axes.set_ylabel(words["hz"])
        _caption(axes, words[name])
    tenth_inch = 0.1 / _width_in(rows[-1])
    key = rows[-1].inset_axes((1 + tenth_inch / 2, 0, 0.8 * tenth_inch, 2 + _GAP_IN / _MAP_IN))
    rows[-1].figure.colorbar(image, cax=key).set_label(words["db"], labelpad=0)
