"""A channel of shots: weather, trains, and faults that come and go."""

import numpy as np
import pytest

from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.analysis.state import encode_state
from railwatch.kinds.shots.probe import KIND
from tests.probe.rig import ChirpRig
from tests.shots.ladder import Track
from tests.shots.station import save_shot
from tests.support.analysers import alarms, run_analyser

PERIOD_S = 4.0
RIG = ChirpRig(4000.0, 20.0, 1700.0, sweep_s=0.3, lead_s=1.0, tail_s=PERIOD_S - 1.3)
CLEAR = Track(load_ohm=50.0, inductance=1.1)
SHORT, BREAK = CLEAR.having("short", 620), CLEAR.having("break", 400)


def train(*places_m):
    return [CLEAR.having("short", at_m) for at_m in places_m]


def shots(tracks):
    return RIG.stream(tracks, np.random.default_rng(3))


@pytest.fixture(scope="module")
def watch(tmp_path_factory):
    path = tmp_path_factory.mktemp("probe") / "calibration.wav"
    save_shot(path, shots([CLEAR.shunted_at_end()]), RIG.rate_hz)

    def run(tracks, **options):
        samples = tracks if isinstance(tracks, np.ndarray) else shots(tracks)
        return run_analyser(KIND, samples, RIG.rate_hz, load_ohm=50, calibration=path, **options)

    return run


def column(output, name):
    return [row.values.get(name) for row in output.measurements]


def episodes(output):
    """Return each finding's type, and its first and last shot."""
    found = sorted(output.findings, key=lambda finding: finding.start_s)
    return [(f.type, int(f.start_s // PERIOD_S), int(f.end_s // PERIOD_S)) for f in found]


def test_the_threshold_follows_rain_and_drying_and_health_follows_the_margin(watch):
    ballasts = np.r_[[12.0] * 5, np.geomspace(12, 1.3, 14), np.geomspace(1.3, 12, 5)]
    output = watch([CLEAR.with_ballast(ballast) for ballast in ballasts])
    assert output.findings == []
    assert column(output, "ballast_ohm_km") == pytest.approx(ballasts, rel=0.1)
    threshold, health = column(output, "threshold_ohm_km"), column(output, "health")
    assert (threshold[5], threshold[18]) == (pytest.approx(6, rel=0.1), 1.0)
    assert health[0] == 1 > health[15] > health[17] > health[18] > 0.3
    assert set(column(output, "health_driver")) == {"ballast"}


def test_a_sudden_fall_above_the_fixed_limit_alarms_and_is_not_learned(watch):
    dry, fouled = CLEAR.with_ballast(15.0), CLEAR.with_ballast(3.0)
    output = watch([dry] * 6 + [fouled] * 8 + [dry] * 4)
    assert episodes(output) == [("ballast_low", 6, 13)]
    assert output.findings[0].details["adaptive"]
    assert len(set(column(output, "threshold_ohm_km")[6:14])) == 1
    assert max(column(output, "health")[6:14]) <= 0.3


@pytest.mark.parametrize(
    "passage",
    [
        train(960, 760, 560, 360, 160, 1, 1),
        train(1, 1, 1, 150, 400, 650, 900),
        train(990, 900, 850, 850, 850, 850, 850, 850, 700, 450, 200),
    ],
    ids=["towards the feed", "away from it", "with a stop"],
)
def test_a_train_is_no_short(watch, passage):
    output = watch([CLEAR, *passage, CLEAR])
    assert episodes(output) == [("occupied", 1, len(passage))]
    assert alarms(output) == set()
    assert column(output, "occupied") == [False, *[True] * len(passage), False]
    assert column(output, "health") == [1, *[None] * len(passage), 1]


@pytest.mark.parametrize("track", [SHORT, BREAK], ids=["short", "break"])
def test_a_fault_is_one_episode_with_its_place(watch, track):
    output = watch([CLEAR] * 2 + [track] * 4 + [CLEAR] * 3)
    assert episodes(output) == [(track.fault, 2, 5)]
    assert output.findings[0].severity == "critical"
    assert output.findings[0].details["distance_m"] == pytest.approx(track.at_m, abs=15)
    assert column(output, "health")[-1] == 1


@pytest.mark.parametrize("track", [SHORT, BREAK], ids=["short", "break"])
def test_a_train_that_hides_a_fault_neither_clears_it_nor_restores_health(watch, track):
    output = watch([CLEAR, *[track] * 3, *train(1, 120, 240, 360), *[track] * 3])
    assert [found for found in episodes(output) if found[0] != "occupied"] == [(track.fault, 1, 10)]
    assert column(output, "health")[2:] == [0] * 9
    assert set(column(output, "health_driver")[2:]) == {track.fault}


def test_one_odd_shot_raises_nothing(watch):
    assert watch([CLEAR, CLEAR, BREAK, CLEAR, CLEAR, SHORT, CLEAR, CLEAR]).findings == []


def test_a_train_that_stands_too_long_is_a_warning(watch):
    output = watch([CLEAR, *train(980, 900, *[860] * 6)], max_stop_s=15)
    (finding,) = (finding for finding in output.findings if finding.type == "short")
    assert (finding.severity, "standing train" in finding.message) == ("warning", True)


def test_shots_that_stop_are_reported_and_never_healthy(watch):
    quiet = 1e-3 * np.random.default_rng(0).standard_normal((2, round(30 * RIG.rate_hz)))
    output = watch(np.hstack([shots([CLEAR] * 2), quiet]), max_interval_s=8)
    assert alarms(output) == {"no_reading"}
    assert column(output, "health") == [1, 1, None, None, None, None]


def test_a_shot_that_the_end_cuts_off_is_no_fault(watch):
    output = watch(shots([CLEAR] * 3)[:, : round((2 * PERIOD_S + 1.1) * RIG.rate_hz)])
    assert (column(output, "state"), output.findings) == (["clear"] * 2, [])


def test_batches_and_restarts_change_nothing(watch):
    samples = shots([CLEAR, *train(900, 700), BREAK, BREAK])
    whole = watch(samples, batch=samples.shape[1])
    assert alarms(whole) == {"break"}
    assert watch(samples, batch=1237) == whole
    assert watch(samples, batch=23_001, restore=True) == whole


def test_state_stays_small_without_shots():
    analyser = KIND.create(KIND.settings(), Signal(8000.0, 2))
    noise = np.random.default_rng(0).standard_normal((2, 8000), dtype=np.float32)
    for _ in range(40):
        analyser.feed(noise)
    assert len(encode_state(analyser.state())) < 200_000


@pytest.mark.parametrize("fault", [None, *KIND.simulator.faults])
def test_the_simulator_plants_what_the_analyser_finds(fault):
    planted = (PlantedFault(fault, 24.0),) if fault else ()
    scene = Scene(seed=2, first_train_s=5.0, passage_s=14.0, faults=planted)
    rate_hz = KIND.simulator.rate_hz
    samples = KIND.simulator.create(KIND.settings(load_ohm=140), scene)(0, round(36 * rate_hz))
    output = run_analyser(KIND, samples, rate_hz, load_ohm=140)
    assert {finding.type for finding in output.findings} == {"occupied", fault} - {None}
