import numpy as np
import pytest

from railwatch.analysis.kind import Signal
from railwatch.analysis.state import encode_state
from railwatch.errors import InputError
from railwatch.kinds.traction import KIND
from tests.support.analysers import run_analyser
from tests.traction.currents import BANDS, Current

EVERY_BAND = pytest.mark.parametrize(
    ("traction", "band"),
    [(traction, band) for traction in BANDS for band in BANDS[traction]],
    ids=str,
)
SUPPLIES = pytest.mark.parametrize("traction", BANDS)


def analyse(current, **options):
    return run_analyser(
        KIND, current.samples, current.rate_hz, traction=current.traction, **options
    )


def supply_for(traction, band):
    return Current(band[0], traction, 12_000 if band[0] > 1000 else 2000, duration_s=3)


def assert_tone(finding, frequency_hz, current_a):
    assert finding.type == "harmonic_over_limit"
    assert finding.details["current_a"] == pytest.approx(current_a, rel=0.02)
    assert finding.details["frequency_hz"] == pytest.approx(frequency_hz, abs=1)


@EVERY_BAND
def test_short_burst_just_over_the_limit_at_a_band_edge_is_measured(traction, band):
    low_hz, _, limit_a = band
    current = supply_for(traction, band).tone(low_hz + 0.5, 1.05 * limit_a, 0.85, 0.4)
    (finding,) = analyse(current).findings
    assert_tone(finding, low_hz + 0.5, 1.05 * limit_a)
    assert (finding.start_s, finding.end_s) == pytest.approx((0.85, 1.25), abs=0.02)


@EVERY_BAND
def test_strong_short_bursts_are_no_violation(traction, band):
    _, high_hz, limit_a = band
    current = supply_for(traction, band)
    current.tone(high_hz - 0.7, 20 * limit_a, 0.6, 0.15).tone(
        high_hz - 0.7, 20 * limit_a, 1.9, 0.25
    )
    assert analyse(current).findings == []


@EVERY_BAND
def test_legal_tone_is_measured_and_lowers_health(traction, band):
    low_hz, high_hz, limit_a = band
    output = analyse(supply_for(traction, band).tone(high_hz - 0.5, 0.9 * limit_a))
    name = f"band_{low_hz}_{high_hz}_a"
    assert output.findings == []
    for row in output.measurements:
        assert row.values[name] == pytest.approx(0.9 * limit_a, rel=0.02)
        assert row.values[f"band_{low_hz}_{high_hz}_hz"] == pytest.approx(high_hz - 0.5, abs=0.2)
        assert row.values["health_driver"] == name
        assert 0.3 < row.values["health"] < 0.6


@pytest.mark.parametrize("rate_hz", [200, 333, 400, 1000, 11_025, 44_100, 96_000])
def test_any_rate(rate_hz):
    (finding,) = analyse(Current(rate_hz=rate_hz, duration_s=2).tone(25.3, 1.5)).findings
    assert_tone(finding, 25.3, 1.5)


@SUPPLIES
@pytest.mark.parametrize("seed", range(4))
def test_load_changes_and_spikes_raise_nothing(traction, seed):
    current = Current(seed, traction, duration_s=8)
    for at_s, share in [(0.1, 0.1), (1, 1), (1.25, 0.5), (1.5, 0.9), (1.75, 0), (2.5, 1)]:
        current.change_load(at_s + seed / 170, share)
    current.change_load(3, 0, over_s=0.4).change_load(4, 1, over_s=2).change_load(7.9, 0.3)
    current.added[13_000] += 500
    assert analyse(current).findings == []


def test_violation_through_a_load_step_is_one_episode():
    current = Current(duration_s=8).tone(176, 0.5, 2, 4).change_load(3.3, 0.3)
    (finding,) = analyse(current).findings
    assert_tone(finding, 176, 0.5)
    assert (finding.start_s, finding.end_s) == pytest.approx((2, 6), abs=0.02)


def test_bands_are_judged_apart_and_at_once():
    current = Current().tone(20, 9).tone(25, 1.3).tone(420, 0.5).tone(438, 3).tone(479, 2)
    found = {finding.cause: finding for finding in analyse(current).findings}
    assert set(found) == {"21-29", "408-432", "468-492"}
    assert_tone(found["21-29"], 25, 1.3)
    assert_tone(found["408-432"], 420, 0.5)
    assert (found["408-432"].severity, found["468-492"].severity) == ("warning", "critical")


@SUPPLIES
def test_weak_violation_between_two_strong_legal_tones(traction):
    (finding,) = analyse(Current(3, traction).tone(20.2, 10).tone(25, 1.2).tone(30, 11)).findings
    assert_tone(finding, 25, 1.2)


@pytest.mark.parametrize("seed", range(4))
def test_bursts_beside_a_rectifiers_600_hz_ripple(seed):
    current = Current(seed, "dc").tone(591, 7, 0.7, 0.25).tone(591, 0.42, 2.9, 0.35)
    (finding,) = analyse(current).findings
    assert_tone(finding, 591, 0.42)


@pytest.mark.parametrize("duration_s", [0.5, np.inf])
def test_tone_near_the_300_hz_ripple_is_not_copied_into_a_band(duration_s):
    assert analyse(Current(traction="dc").tone(280, 8, 1, duration_s)).findings == []


@pytest.mark.parametrize("start_s", [0.1, 0.35, 0.6, 0.85])
def test_violations_a_second_apart_are_two_episodes(start_s):
    current = Current().tone(420, 0.7, start_s, 0.5).tone(420, 0.7, start_s + 1.3, 0.5)
    durations_s = [found.end_s - found.start_s for found in analyse(current).findings]
    assert durations_s == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize("frequency_hz", [33, 64, 86, 166, 407.4, 432.6, 800])
def test_strong_tone_just_outside_a_band_is_legal(frequency_hz):
    assert analyse(Current().tone(frequency_hz, 8)).findings == []


def test_tones_in_one_band_add_as_rms():
    (finding,) = analyse(Current().tone(412, 0.3).tone(426, 0.3)).findings
    assert finding.measured == pytest.approx(0.3 * np.sqrt(2), rel=0.02)
    assert analyse(Current().tone(412, 0.22).tone(426, 0.22)).findings == []


def test_noise_in_a_band_is_judged_by_its_rms():
    def with_noise(rms_a):
        current = Current(rate_hz=12_000)
        spectrum = np.fft.rfft(current.random.normal(size=len(current.time_s)))
        spectrum[np.abs(np.fft.rfftfreq(len(current.time_s), 1 / 12_000) - 5000) > 35] = 0
        noise = np.fft.irfft(spectrum)
        current.added += rms_a * noise / noise.std()
        return analyse(current).findings

    (finding,) = with_noise(0.4)
    assert finding.measured == pytest.approx(0.4, rel=0.15)
    assert with_noise(0.12) == []


@pytest.mark.parametrize(("hz_per_s", "in_band_s"), [(8, 3.0), (30, 0.8), (100, None), (150, None)])
def test_converter_tone_sweeping_through_a_band(hz_per_s, in_band_s):
    current = Current(duration_s=6)
    offset_s = current.time_s - 3
    sweep = np.sin(2 * np.pi * (420 * offset_s + hz_per_s * offset_s**2 / 2))
    current.added += np.sqrt(2) * 0.7 * sweep * (np.abs(hz_per_s * offset_s) < 30)
    findings = analyse(current).findings
    assert len(findings) == (in_band_s is not None)
    for finding in findings:
        assert finding.measured == pytest.approx(0.7, rel=0.02)
        assert finding.end_s - finding.start_s == pytest.approx(in_band_s, rel=0.25)


def test_repeated_short_bursts_do_not_add_up():
    current = Current()
    for start_s in np.arange(0.1, 4, 0.4):
        current.tone(718, 2, start_s, 0.2)
    assert analyse(current).findings == []


@pytest.mark.parametrize(
    ("start_s", "duration_s", "count"),
    [(0, 0.25, 0), (0.06, 0.25, 0), (3.75, 0.25, 0), (0, 0.4, 1), (3.6, 0.4, 1)],
)
def test_bursts_at_the_ends_of_a_recording(start_s, duration_s, count):
    assert len(analyse(Current().tone(578, 2, start_s, duration_s)).findings) == count


@pytest.mark.parametrize("duration_s", [0.01, 0.3, 0.64, 0.7, 1, 1.75, 1.8])
def test_short_recordings(duration_s):
    assert analyse(Current(duration_s=duration_s)).findings == []
    found = analyse(Current(duration_s=duration_s).tone(75, 6)).findings
    assert len(found) == (duration_s > 0.6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.0, 1e-30, 3000.0])
def test_constant_input(level):
    output = run_analyser(KIND, np.full((2, 6000), level), 2000, traction="dc")
    assert output.findings == []
    assert output.measurements[0].values["dc_a"] == pytest.approx(2 * level, rel=1e-3, abs=1e-6)


def test_mains_frequency_is_a_violation_only_on_a_dc_line():
    samples = Current(traction="dc").tone(50, 2).samples
    (finding,) = run_analyser(KIND, samples, 2000, traction="dc").findings
    assert_tone(finding, 50, 2)
    assert run_analyser(KIND, samples, 2000, traction="ac").findings == []


def test_limits_bands_and_duration_can_be_changed():
    current = Current().tone(420, 0.3).tone(130, 2, 1, 0.6)
    limits_a = {"408-432": 0.25, "120-140": 1}
    assert {f.cause for f in analyse(current, limits_a=limits_a).findings} == set(limits_a)
    (finding,) = analyse(current, limits_a=limits_a, max_duration_s=1).findings
    assert finding.cause == "408-432"


@pytest.mark.parametrize("label", ["420", "432-408", "100-300", "0-5"])
def test_unusable_band_is_refused(label):
    with pytest.raises(ValueError, match="expected a band"):
        KIND.settings(limits_a={label: 1})


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="at least 200 Hz"):
        KIND.create(KIND.settings(), Signal(100))


def test_results_depend_neither_on_batches_nor_on_a_restore():
    current = Current(duration_s=5).tone(420, 0.6, 0.8, 2.5).tone(25, 2, 4.5)
    rails = [0.6 * current.samples, 0.4 * current.samples]
    whole = run_analyser(KIND, rails, 2000, batch=10_000)
    assert len(whole.findings) == 3
    assert run_analyser(KIND, rails, 2000, batch=7) == whole
    assert run_analyser(KIND, rails, 2000, batch=777, restore=True) == whole


def test_state_stays_small_through_a_lasting_violation():
    samples = Current(rate_hz=12_000, duration_s=12).tone(420, 1).samples.astype(np.float32)
    analyser = KIND.create(KIND.settings(), Signal(12_000, 2))
    for batch in np.split(np.stack([samples, samples]), 48, axis=1):
        output = analyser.feed(np.ascontiguousarray(batch))
        assert len(encode_state(analyser.state())) < 80_000
    assert [finding.open for finding in output.findings] == [True]
