import numpy as np
import pytest

from railwatch.analysis.kind import Signal
from railwatch.analysis.state import encode_state
from railwatch.errors import InputError
from railwatch.kinds.trc import KIND
from railwatch.kinds.trc.models import DISTORTIONS
from tests.support.analysers import run_analyser
from tests.trc.scenes import CIRCUITS, Site, alarm_types, analyse
from tests.trc.signals import Bench


@pytest.mark.parametrize("seed", range(len(CIRCUITS)))
def test_finds_and_measures_each_circuit_beside_a_neighbour_and_hum(seed):
    site = Site(5, seed)
    findings, fields = analyse(site, site.sound() + site.surroundings())
    assert (findings, (fields["carrier_hz"], fields["keying_hz"])) == ([], site.nominal)
    assert fields["level_v"] == pytest.approx(site.level_v, rel=0.03)


@pytest.mark.parametrize("name", DISTORTIONS)
def test_names_a_distortion_once_on_each_circuit(name):
    for seed in range(len(CIRCUITS)):
        site = Site(8, seed)
        assert alarm_types(analyse(site, site.recording(name))[0]) == [name], seed


@pytest.mark.parametrize("rate_hz", [1100, 4000, 11025, 44100, 96000])
def test_a_hard_keyed_signal_is_sound_at_any_rate(rate_hz):
    bench = Bench(4, rate_hz, 420, 12)
    findings, fields = analyse(bench, bench.own(0.8))
    assert (findings, fields["level_v"]) == ([], pytest.approx(0.8, rel=0.03))


@pytest.mark.parametrize("keyed", [True, False])
def test_a_given_carrier_is_read_beside_a_stronger_neighbour(keyed):
    bench = Bench(6)
    neighbour = bench.neighbour(580, 12, 1.2) if keyed else bench.tone(580, 1.2)
    findings, fields = analyse(bench, bench.own(0.6) + neighbour, carrier_hz=480)
    assert (findings, fields["level_v"]) == ([], pytest.approx(0.6, rel=0.03))


def test_a_distortion_is_placed_in_time():
    bench = Bench(24)
    (finding,), _ = analyse(bench, bench.own() + bench.during(9, 15) * bench.tone(503, 0.4))
    assert (finding.type, finding.details["frequency_hz"]) == (
        "interference",
        pytest.approx(503, abs=1),
    )
    assert (finding.start_s, finding.end_s) == pytest.approx((9, 15), abs=1)


@pytest.mark.parametrize(("harmonic_v", "expected"), [(0.1, []), (0.4, ["interference"])])
def test_a_harmonic_of_the_mains_beside_the_carrier_is_judged_by_its_size(harmonic_v, expected):
    bench = Bench(6)
    samples = bench.own() + bench.tone(50, 1.0) + bench.tone(450, harmonic_v)
    assert alarm_types(analyse(bench, samples)[0]) == expected


@pytest.mark.parametrize("seed", [721, 899, 916, 1414])
def test_a_strong_tone_on_a_sideband_is_no_beat(seed):
    site = Site(8, seed)
    assert alarm_types(analyse(site, site.recording("interference"))[0]) == ["interference"]


def test_lost_pulses_do_not_hand_the_tuning_to_a_weaker_neighbour():
    bench = Bench(6)
    samples = bench.own(1.0) * (bench.period % 2) + bench.neighbour(720, 12, 0.7)
    findings, fields = analyse(bench, samples)
    assert (alarm_types(findings), fields["carrier_hz"]) == (["pulses_lost"], 480)


@pytest.mark.parametrize("keying_hz", [8, 12])
def test_two_seconds_are_enough(keying_hz):
    bench = Bench(2, keying_hz=keying_hz)
    assert analyse(bench, bench.own())[0] == []
    assert alarm_types(analyse(bench, bench.own() * (bench.period % 3 > 0))[0]) == ["pulses_lost"]


@pytest.mark.parametrize(
    ("level_v", "expected"),
    [(0.3, ["level_low"]), (0.38, ["level_low"]), (0.41, []), (1.18, []), (1.3, ["level_high"])],
)
def test_the_level_is_held_against_both_limits(level_v, expected):
    bench = Bench(6)
    findings, _ = analyse(bench, bench.own(level_v) + bench.noise(0.01), max_level_v=1.2)
    assert [finding.type for finding in findings] == expected
    assert all(finding.measured == pytest.approx(level_v, rel=0.02) for finding in findings)


@pytest.mark.parametrize(("pause_v", "expected"), [(0.1, []), (0.3, ["extra_pulses"])])
def test_the_voltage_in_pauses_is_measured(pause_v, expected):
    bench = Bench(6)
    floor = bench.carrier(np.sqrt(2) * pause_v * (bench.place >= 0.5))
    findings, fields = analyse(bench, bench.own(1.0) + floor)
    assert (alarm_types(findings), fields["pause_v"]) == (
        expected,
        pytest.approx(pause_v, rel=0.05),
    )


@pytest.mark.parametrize("offset_hz", [-0.45, 0.1, 0.3])
@pytest.mark.parametrize(
    ("current_ma", "severities"), [(0.3, []), (0.55, ["warning"]), (1.0, ["critical"])]
)
def test_a_beat_is_judged_by_its_current(offset_hz, current_ma, severities):
    bench = Bench(14)
    findings, fields = analyse(bench, bench.own() + bench.tone(480 + offset_hz, 0.14 * current_ma))
    assert [(f.type, f.severity) for f in findings] == [("beat", s) for s in severities]
    assert all(finding.measured == pytest.approx(current_ma, rel=0.1) for finding in findings)
    assert fields["level_v"] == pytest.approx(0.8, rel=0.05)


def test_silence_and_noise_are_not_called_healthy():
    bench = Bench(6)
    for samples in (np.zeros_like(bench.time_s), bench.noise(0.5), bench.hum(1.0)):
        findings, fields = analyse(bench, samples)
        assert (findings, fields["carrier_hz"], fields["health"]) == ([], None, None)


def test_refuses_a_rate_that_cannot_hold_the_carrier():
    with pytest.raises(InputError, match="at least 10260 Hz"):
        KIND.create(KIND.settings(carrier_hz=5000), Signal(8000))


@pytest.fixture(scope="module")
def eventful():
    """It starts under a train beside a neighbour, so the analyser has to tune twice."""
    bench = Bench(40, 4000)
    level_v = bench.trains((-1, 5), (28, 34), residual_v=0.0) + 0.3 * bench.during(29, 34)
    spikes = bench.spikes(8) * bench.during(12, 20)
    return bench.own(level_v) + bench.neighbour(580, 12, 0.2) + spikes + bench.noise(0.01)


@pytest.mark.parametrize(("batch", "restore"), [(97, False), (160_000, False), (3001, True)])
def test_batches_and_restarts_change_nothing(eventful, batch, restore):
    expected = run_analyser(KIND, eventful, 4000)
    assert alarm_types(expected.findings) == ["residual_high", "spikes"]
    assert run_analyser(KIND, eventful, 4000, batch=batch, restore=restore) == expected


def test_the_state_does_not_grow(eventful):
    analyser, sizes = KIND.create(KIND.settings(), Signal(4000)), []
    for _ in range(6):
        analyser.feed(eventful[None].astype(np.float32))
        sizes.append(len(encode_state(analyser.state())))
    assert max(sizes) < 32_000
