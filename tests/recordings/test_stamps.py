import numpy as np
import pytest

from railwatch.recordings.stamps import StampScanner, UnevenStampsError


def scan(stamps):
    scanner = StampScanner()
    for piece in np.array_split(np.asarray(stamps, dtype=np.float64), 7):
        scanner.add(piece)
    return scanner.axis()


def six_digits(time_s):
    unit = 10 ** (np.floor(np.log10(np.maximum(np.abs(time_s), 1e-9))) - 5)
    return np.round(time_s / unit) * unit


ROUNDINGS = {
    "microseconds": lambda time_s: np.round(time_s, 6),
    "four decimals": lambda time_s: np.round(time_s, 4),
    "milliseconds": lambda time_s: np.round(time_s, 3),
    "hundredths": lambda time_s: np.round(time_s, 2),
    "whole seconds": np.floor,
    "six digits": lambda time_s: six_digits(time_s + 90),
    "float32": lambda time_s: (time_s + 500).astype(np.float32),
    "windows clock": lambda time_s: np.round(np.floor(time_s * 64) / 64, 3),
}
every_rounding = pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
RATES_HZ = (400, 950, 990, 1000, 1024, 3000, 8000, 11025, 44100)


@every_rounding
def test_rounded_stamps_give_the_true_rate_and_no_gap(rounded):
    for rate_hz in RATES_HZ:
        axis = scan(rounded(np.arange(20 * rate_hz) / rate_hz + 0.3))
        assert (axis.rate_hz(1.0), len(axis.gap_rows)) == (rate_hz, 0)


@every_rounding
def test_a_gap_among_rounded_stamps_is_placed_and_sized(rounded):
    for rate_hz in RATES_HZ:
        first, lost = round(7.31 * rate_hz), round(2.6 * rate_hz)
        rows = np.delete(np.arange(20 * rate_hz), np.s_[first : first + lost])
        axis = scan(rounded(rows / rate_hz))
        assert (axis.rate_hz(1.0), axis.gap_rows.tolist()) == (rate_hz, [first])
        assert axis.gap_samples[0] == pytest.approx(lost, abs=1 + 0.001 * rate_hz)


def test_a_rate_that_is_not_round_is_kept():
    assert scan(np.arange(9000) * 0.00035).rate_hz(1.0) == pytest.approx(1 / 0.00035, rel=1e-12)
    assert scan(np.round(np.arange(90000) / 8000.4, 6)).rate_hz(1.0) == 8000.4


def test_jitter_and_a_stray_stamp_are_no_gaps():
    stamps = (np.arange(50_000) + np.random.default_rng(0).normal(0, 0.15, 50_000)) / 500
    stamps[[1000, 2000, 3000]] = 900.0, -5.0, np.nan
    axis = scan(stamps)
    assert (axis.rate_hz(1.0), len(axis.gap_rows)) == (500, 0)


def test_scattered_single_rows_are_all_found():
    lost = np.sort(np.random.default_rng(0).choice(np.arange(10, 40_000, 3), 300, replace=False))
    axis = scan(np.delete(np.arange(40_010), lost) / 1000)
    assert axis.rate_hz(1.0) == 1000
    assert (axis.gap_rows + np.arange(300)).tolist() == lost.tolist()


def test_a_clock_that_steps_back_breaks_the_run():
    axis = scan(np.tile(np.arange(1000) / 1000, 2))
    assert (axis.rate_hz(1.0), axis.gap_rows.tolist(), axis.backward_steps) == (1000, [1000], 1)


@pytest.mark.parametrize("rows", [1000, 100_000])
def test_a_change_of_rate_is_refused(rows):
    with pytest.raises(UnevenStampsError, match="not evenly spaced"):
        scan(np.cumsum(np.repeat([0.001, 0.002], rows)))
