"""Draws the waveform with its cycles and findings, and the close-up of one finding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railwatch.analysis.offline import Analysis
from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.analysis.summary import Span
from railwatch.reports.plots import INK, WIDTH_IN, data_uri, house_style
from railwatch.reports.time_frequency import RANGE_DB, Maps, time_frequency_maps
from railwatch.reports.traces import Envelope, Excerpt, carrier_of
from railwatch.reports.words import printable, words_in

_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN, _GAP_IN = 0.75, 0.8, 0.05, 0.45, 0.1
_STRIP_IN, _FIRST_INPUT_IN, _OTHER_INPUT_IN, _MAP_IN = 0.2, 1.35, 0.5, 1.15
# Shares of the picture's width.
_LETTER_WIDTH, _NARROWEST_MARK, _NARROWEST_CYCLE = 0.0085, 0.002, 0.006
_SEVERITY_COLOURS = {"info": "#5b7fa6", "warning": "#c77700", "critical": "#b3261e"}
# A label that starts with an aspect's name gets its colour. The first match counts.
_SPAN_COLOURS = {
    ("red_y", "red-y", "ry", "r/y", "червоно-ж", "чж"): "#f6b99a",
    ("green", "зел"): "#a9dcb5",
    ("yellow", "жовт"): "#f7e48b",
    ("unknown", "no ", "?", "немає", "невід"): "#e6e9ec",
    ("",): "#c9ddf0",
}


def overview_uri(analysis: Analysis, envelope: Envelope) -> str:
    """Draw the whole recording, with each finding under its number."""
    with house_style():
        heights = _input_heights(analysis)
        figure, rows = _stack([_STRIP_IN, *heights] if analysis.findings else heights, analysis)
        if analysis.findings:
            _draw_numbers(rows.pop(0), analysis.findings, envelope)
        _draw_signal(rows, analysis, envelope, analysis.findings)
        return data_uri(figure)


def close_up_uri(analysis: Analysis, excerpt: Excerpt) -> str:
    """Draw the waveform, spectrogram and wavelet map around a finding, on one time axis."""
    carrier_hz = carrier_of(analysis, excerpt.finding)
    maps = time_frequency_maps(excerpt.samples, analysis.signal.rate_hz, carrier_hz)
    with house_style():
        heights = _input_heights(analysis)
        figure, rows = _stack([*heights, _MAP_IN, _MAP_IN] if maps else heights, analysis)
        _draw_signal(rows[: len(heights)], analysis, excerpt.envelope, [excerpt.finding])
        if maps:
            _draw_maps(rows[-2:], maps, excerpt, words_in(analysis.summary.language))
        return data_uri(figure)


def _input_heights(analysis: Analysis) -> list[float]:
    others = analysis.signal.inputs - 1
    strip = [_STRIP_IN] if analysis.summary.spans else []
    return [*strip, _FIRST_INPUT_IN, *[_OTHER_INPUT_IN * (2 if others == 1 else 1)] * others]


def _stack(heights_in: Sequence[float], analysis: Analysis) -> tuple[Figure, list[Axes]]:
    """Lay rows out by hand: a layout engine would triple the time that a report takes."""
    total_in = _TOP_IN + sum(heights_in) + _GAP_IN * (len(heights_in) - 1) + _BOTTOM_IN
    figure = Figure((WIDTH_IN, total_in))
    rows: list[Axes] = []
    top_in = total_in - _TOP_IN
    for height_in in heights_in:
        left, width = _LEFT_IN / WIDTH_IN, 1 - (_LEFT_IN + _RIGHT_IN) / WIDTH_IN
        box = (left, (top_in - height_in) / total_in, width, height_in / total_in)
        rows.append(figure.add_axes(box))
        top_in -= height_in + _GAP_IN
    for axes in rows[:-1]:
        axes.set_xticks([])
    rows[-1].set_xlabel(words_in(analysis.summary.language)["time_axis"])
    return figure, rows


def _draw_signal(
    rows: Sequence[Axes], analysis: Analysis, envelope: Envelope, findings: Sequence[Finding]
) -> None:
    if analysis.summary.spans:
        _draw_spans(rows[0], analysis.summary.spans, envelope)
    marks = _marks(findings, envelope)
    traces, units = rows[-analysis.signal.inputs :], analysis.kind.input_units
    for index, axes in enumerate(traces):
        # On a scale of its own, an idle input's noise would look like a signal.
        if (first := units.index(units[index])) != index:
            axes.sharey(traces[first])
        for severity, bars in marks.items():
            across = axes.get_xaxis_transform()
            colour = _SEVERITY_COLOURS[severity]
            axes.broken_barh(bars, (0, 1), transform=across, color=colour, alpha=0.16, lw=0)
        low, high = envelope.low[index], envelope.high[index]
        axes.fill_between(envelope.time_s, low, high, color="#1f4e79", lw=0.7, rasterized=True)
        axes.set_xlim(envelope.start_s, envelope.end_s)
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=2))
        axes.set_ylabel(units[index])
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


def _draw_numbers(axes: Axes, findings: Sequence[Finding], view: Envelope) -> None:
    _as_strip(axes, view)
    for severity, bars in _marks(findings, view).items():
        axes.broken_barh(bars, (0, 0.25), color=_SEVERITY_COLOURS[severity], lw=0)
    letter_s, free_from_s = _LETTER_WIDTH * (view.end_s - view.start_s), -np.inf
    for number, finding in enumerate(findings, start=1):
        if finding.start_s >= free_from_s:
            colour = _SEVERITY_COLOURS[finding.severity]
            axes.text(finding.start_s, 0.4, str(number), color=colour, size=8, weight="bold")
            free_from_s = finding.start_s + (len(str(number)) + 1) * letter_s * 1.2


def _draw_spans(axes: Axes, spans: Sequence[Span], view: Envelope) -> None:
    _as_strip(axes, view)
    width_s = view.end_s - view.start_s
    seen = [
        Span(max(span.start_s, view.start_s), min(span.end_s, view.end_s), span.label)
        for span in spans
        if span.end_s > view.start_s and span.start_s < view.end_s
    ]
    runs = _joined(seen, _NARROWEST_MARK * width_s)
    apart = len(seen) * _NARROWEST_CYCLE < 1
    drawn = seen if apart else runs
    colours = [_span_colour(span.label) for span in drawn]
    axes.broken_barh(_bars(drawn), (0, 1), facecolors=colours, edgecolor="white", lw=0.8 * apart)
    # Each cycle gets its label where most have room for one; otherwise each run of them does.
    roomy = [span for span in seen if _has_room(span, width_s)]
    for span in roomy if 2 * len(roomy) > len(seen) else runs:
        if _has_room(span, width_s):
            label = printable(span.label.replace("_", "-"))
            middle_s = (span.start_s + span.end_s) / 2
            axes.text(middle_s, 0.45, label, ha="center", va="center", size=7.5, color=INK)


def _has_room(span: Span, width_s: float) -> bool:
    return span.end_s - span.start_s >= _LETTER_WIDTH * max(2, len(span.label)) * width_s


def _span_colour(label: str) -> str:
    return next(colour for key, colour in _SPAN_COLOURS.items() if label.lower().startswith(key))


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
    key = rows[-1].inset_axes((1.012, 0, 0.012, 2 + _GAP_IN / _MAP_IN))
    rows[-1].figure.colorbar(image, cax=key).set_label(words["db"], labelpad=0)
