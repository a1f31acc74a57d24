import numpy as np
import pytest

from railwatch.analysis.results import Finding
from railwatch.analysis.summary import Curve, Plot, Summary
from railwatch.errors import InputError
from railwatch.recordings import Block
from railwatch.reports import save_plot
from railwatch.reports.time_frequency import time_frequency_maps
from railwatch.reports.traces import MAX_CLOSE_UPS, Envelope, findings_to_show, read_excerpts
from railwatch.reports.waveforms import whole_figure


@pytest.mark.parametrize("size", [1, 37, 5000])
def test_the_envelope_keeps_every_peak_and_leaves_gaps_empty(size):
    samples = np.random.default_rng(1).normal(size=(2, 5000)).astype(np.float32)
    envelope = Envelope(500, 4500, 2, 100.0)
    for first, end in ((0, 2000), (3000, 5000)):
        for start in range(first, end, size):
            envelope.add(Block(start, samples[:, start : min(start + size, end)]))
    samples[:, 2000:3000] = np.nan
    columns = samples[:, 500:4500].reshape(2, -1, 4)
    np.testing.assert_array_equal(envelope.high, columns.max(axis=2))
    np.testing.assert_array_equal(envelope.low, columns.min(axis=2))


def test_an_excerpt_centres_a_short_finding_and_shows_the_onset_of_a_long_one(analysis_of):
    samples = np.random.default_rng(2).normal(0, 0.1, 60_000).astype(np.float32)
    findings = [Finding("burst", "warning", 20, 20.2, ""), Finding("low", "warning", 30, 60, "")]
    analysis = analysis_of(findings, samples=samples)
    short, long = read_excerpts(analysis, findings, Envelope(0, 60_000, 1, 1000))
    np.testing.assert_array_equal(short.samples, samples[14_100:26_100])
    np.testing.assert_array_equal(long.samples, samples[27_600:39_600])


def test_a_rare_finding_is_shown_among_a_thousand_common_ones():
    common = [Finding("low", "critical", start, start + 1, "") for start in range(1000)]
    rare, note = Finding("burst", "warning", 5, 6, ""), Finding("train", "info", 0, 1, "")
    shown = findings_to_show([note, *common, rare])
    assert len(shown) == MAX_CLOSE_UPS
    assert rare in shown
    assert note not in shown


@pytest.mark.parametrize(
    ("rate_hz", "carrier_hz", "burst_hz", "stated"),
    [(400, 25, 75, True), (8000, 50, 140, False), (16_000, 780, 300, True)],
)
def test_both_maps_place_a_burst_in_time_and_frequency(rate_hz, carrier_hz, burst_hz, stated):
    time_s = np.arange(8 * rate_hz) / rate_hz
    burst = 5 * np.sin(2 * np.pi * burst_hz * time_s) * (np.abs(time_s - 5) < 0.075)
    samples = (np.sin(2 * np.pi * carrier_hz * time_s) + burst + 100).astype(np.float32)
    samples[rate_hz : 2 * rate_hz] = np.nan
    maps = time_frequency_maps(samples, rate_hz, carrier_hz if stated else None)
    for picture in (maps.spectrogram_db, maps.wavelet_db):
        row, column = np.unravel_index(np.nanargmax(picture), picture.shape)
        rows, columns = picture.shape
        assert (column + 0.5) / columns * 8 == pytest.approx(5, abs=0.08)
        assert (row + 0.5) / rows * maps.top_hz == pytest.approx(burst_hz, abs=maps.top_hz / 16)
        assert np.isnan(picture[:, round(1.5 / 8 * columns)]).all()


@pytest.mark.parametrize("samples", [np.zeros(500), np.full(500, np.nan), np.arange(3.0)])
def test_there_is_no_map_of_nothing(samples):
    assert time_frequency_maps(samples.astype(np.float32), 1000, None) is None


@pytest.mark.parametrize(("suffix", "mark"), [(".png", b"\x89PNG"), (".pdf", b"%PDF")])
def test_plots_are_saved_in_the_format_named(tmp_path, suffix, mark):
    path = tmp_path / f"plot{suffix}"
    save_plot(path, Plot("Empty", "x", "y", [Curve("a", [], [])], log_y=True))
    assert path.read_bytes().startswith(mark)


def test_a_plot_keeps_dollar_signs_and_stays_small(tmp_path):
    noise = np.random.default_rng(3).random(500_000) + 1
    curves = [Curve(r"_$\broken{$", np.arange(len(noise)), noise)]
    save_plot(tmp_path / "plot.svg", Plot("Title", "x", "y", curves, [("Limit", 1)], log_y=True))
    picture = (tmp_path / "plot.svg").read_text()
    assert r"_$\broken{$" in picture
    assert len(picture) < 100_000


def test_an_unknown_picture_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        save_plot(tmp_path / "plot.doc", Plot("", "", "", []))


def test_each_lane_bears_the_number_of_its_action_and_no_line_crosses_a_gap(analysis_of):
    findings = [Finding("low", "warning", 1, 2, ""), Finding("burst", "critical", 4, 5, "")]
    curve = Curve("Code", [0, 0.5, 1, 4, 4.5, 5], [1] * 6)
    summary = Summary("", plots=[Plot("Current", "Time, s", "A", [curve])])
    waveform, plots = whole_figure(analysis_of(findings, summary)).subfigs
    lanes = waveform.axes[0]
    numbers = {text.get_text(): text.get_position()[1] for text in lanes.texts}
    for number, bars, start_s in zip("12", lanes.collections, (4, 1), strict=True):
        bar = bars.get_paths()[0].get_extents()
        assert (bar.x0, bar.containsy(numbers[number])) == (start_s, True)
    assert np.isnan(plots.axes[0].lines[0].get_ydata()).tolist() == [0, 0, 0, 1, 0, 0, 0]
