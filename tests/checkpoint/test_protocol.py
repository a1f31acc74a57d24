"""Whole tests on a rig, judged as `railwatch analyze` judges them."""

import numpy as np
import pytest
import soundfile

from railwatch.analysis.kind import Signal
from railwatch.analysis.offline import analyse_recording
from railwatch.kinds.alsn.checkpoint import KIND
from railwatch.recordings import open_recording
from tests.checkpoint.rig import STANDARD, Rig
from tests.support.analysers import alarms, run_analyser

BRIEF = [(code, 10, lamp) for code, _, lamp in STANDARD]


def judge(rig, seconds=None, **settings):
    samples = rig.samples()[:, : seconds and round(seconds * rig.rate_hz)]
    output = run_analyser(KIND, samples, rig.rate_hz, **settings)
    arguments = KIND.settings(**settings), Signal(rig.rate_hz, 6)
    return KIND.summarise(*arguments, output.measurements, output.findings), output


def answering(index, lamp):
    return [(code, s, lamp if n == index else due) for n, (code, s, due) in enumerate(BRIEF)]


def column(summary, name):
    return [step[name] for step in summary.fields["steps"]]


def test_the_protocol_of_a_sound_cab():
    delays_s = [5.123, 5.9, 5.345, 5.5, 6.95, 5.5, 5.0]
    summary, output = judge(Rig(delays_s=dict(enumerate(delays_s))), locomotive="ЧС7-171")

    assert (summary.fields["verdict"], summary.fields["locomotive"]) == ("pass", "ЧС7-171")
    assert (output.findings, summary.warnings) == ([], [])
    assert column(summary, "code") == [code for code, _, _ in STANDARD]
    assert column(summary, "lamp") == [lamp for _, _, lamp in STANDARD]
    # Green and yellow stop in an interval, which shows only when the next pulse fails to come.
    hidden_s = [0, 0, 0, 0.07, 0, 0.4, 0]
    assert column(summary, "delay_s") == pytest.approx(np.subtract(delays_s, hidden_s), abs=0.015)
    lit_s = np.diff([*(Rig().starts_s[:-1] + delays_s), 130])
    assert column(summary, "duration_s") == pytest.approx(lit_s, abs=0.005)
    assert column(summary, "brightness") == pytest.approx([0.9, 0.5, 0.7, 1.4, 1.1, 1.4, 0.9], 0.01)
    assert column(summary, "health")[0] == 1 > 0.4 > column(summary, "health")[4]


@pytest.mark.parametrize(
    "rig",
    [
        Rig(BRIEF, unlit=(1,) * 5, swing=(0.3, 2, 0.3, 0.3, 0.9), noise=0.03, lag_s=0.05),
        Rig(BRIEF, unlit=(0,) * 5, leak=0.1, ripple=0.9, first_lamp=None, rate_hz=2205),
        Rig(BRIEF, unlit=(0.15, 0.35, 0.2, 0.15, 0.3), daylight=0.5, first_lamp="red_yellow"),
        Rig(BRIEF, carrier_hz=25, transmitter="kpt7", is_free_running=True, seed=3, hum_a=0.3),
        Rig(BRIEF, carrier_hz=75, lead_s=12, noise=0, lag_s=0.15),
        Rig([*BRIEF, ("none", 4, "unchanged")], delays_s={0: 0}),
        Rig([BRIEF[4], BRIEF[2], BRIEF[3], BRIEF[0], BRIEF[1]]),
        Rig(BRIEF, unlit=(0.05, 0.1, 0.2, 0.4, 0.8), swing=(0.02, 0.04, 0.08, 0.16, 3), noise=1e-3),
        Rig(BRIEF, unlit=(0.9, 0.2, 0.2, 0.2, 0.2), lead_s=12),
        Rig(BRIEF, unlit=(0,) * 5, swing=(0.1,) * 5, leak=0.03, noise=1e-4, first_lamp=None),
    ],
    ids=[
        *("dim", "leaky", "daylight", "25 Hz", "slow lamps", "loop off", "another programme"),
        *("unequal detectors", "daylight on green", "leak into a dark cab"),
    ],
)
def test_a_sound_cab_passes_on_any_rig(rig):
    summary, output = judge(rig)
    assert (summary.fields["verdict"], output.findings) == ("pass", [])


@pytest.mark.parametrize(("range_a", "verdict"), [(4, "pass"), (2, "fail")])
def test_a_detector_may_saturate_but_the_loop_may_not(tmp_path, range_a, verdict):
    rig, scale = Rig(BRIEF), [range_a, 1, 1, 1, 1, 1]
    soundfile.write(path := tmp_path / "t.wav", (rig.samples().T / scale).clip(-1, 1), rig.rate_hz)
    analysis = analyse_recording(KIND, KIND.settings(), open_recording(path), scale=scale)
    assert analysis.summary.fields["verdict"] == verdict
    assert {finding.type for finding in analysis.findings} <= {"data_clipped"}


@pytest.mark.parametrize("delay_s", [7.05, 9.5, 12])
def test_a_change_later_than_seven_seconds_fails(delay_s):
    summary, output = judge(Rig(BRIEF, delays_s={2: delay_s}))
    (finding,) = output.findings
    assert (summary.fields["verdict"], finding.type) == ("fail", "slow_change")
    assert finding.measured == pytest.approx(delay_s, abs=0.015)


def test_the_allowed_delay_is_a_setting():
    assert judge(Rig(BRIEF, delays_s={2: 8}), max_delay_s=9)[0].fields["verdict"] == "pass"


@pytest.mark.parametrize(
    ("rig", "step", "cause"),
    [
        (Rig(answering(4, "green")), 4, "wrong_lamp"),
        (Rig(answering(1, "white")), 1, "wrong_lamp"),
        (Rig(answering(4, "unchanged")), 4, "no_change"),
        (Rig(answering(2, None)), 2, "dark"),
        (Rig(BRIEF, overrides=[(35.5, 3, ["green", "white"])]), 3, "two_lamps"),
        (Rig(BRIEF, lead_s=15, first_lamp="green"), 0, "wrong_lamp"),
    ],
    ids=["too permissive", "white for red", "stuck", "dead lamp", "two lamps", "green on no code"],
)
def test_a_wrong_aspect_fails_its_own_step_only(rig, step, cause):
    summary, output = judge(rig)
    assert summary.fields["verdict"] == "fail"
    assert [(item.type, item.cause) for item in output.findings] == [("wrong_aspect", cause)]
    assert [n for n, result in enumerate(column(summary, "result")) if result != "ok"] == [step]


@pytest.mark.parametrize("lamp", [None, "white"])
def test_a_cab_that_never_answers_fails(lamp):
    summary, output = judge(Rig([(code, s, lamp) for code, s, _ in BRIEF], first_lamp=lamp))
    assert summary.fields["verdict"] == "fail"
    assert "wrong_aspect" in alarms(output)


@pytest.mark.parametrize("lag_s", [0, 0.03])
def test_every_flash_of_50_ms_is_listed_once(lag_s):
    flashes = [
        (8.0, 0.05, ["white"]),
        (19.0, 0.02, ["green"]),
        (26.5, 0.08, ["green", "red"]),
        (38.0, 0.05, []),
        (48.0, 0.2, ["green"]),
        (49.0, 0.2, ["green"]),
        (50.0, 1.5, ["red"]),
    ]
    summary, output = judge(Rig(BRIEF, overrides=flashes, lag_s=lag_s, ripple=0.2))

    assert (summary.fields["verdict"], alarms(output)) == ("fail", {"flash"})
    found = summary.fields["flashes"]
    assert [flash["lamp"] for flash in found] == ["white", "red", "white", "green", "green", "red"]
    assert [flash["dark"] for flash in found] == [False, False, True, False, False, False]
    del flashes[1]
    measured = [(flash["start_s"], flash["duration_s"]) for flash in found]
    np.testing.assert_allclose(measured, [flash[:2] for flash in flashes], atol=0.015)


@pytest.mark.parametrize("seconds", [0.01, 3, 28, 37.5, 49, 59, 64, 67])
def test_a_test_that_stops_early_never_passes_and_blames_no_lamp(seconds):
    summary, output = judge(Rig(BRIEF), seconds)
    assert (summary.fields["verdict"], summary.fields["complete"]) == ("fail", False)
    assert output.findings == []
    assert "incomplete" in summary.headline


def test_a_programme_must_call_for_every_lamp_unless_it_is_given():
    rig = Rig(BRIEF[2:])
    assert "not tested: red." in judge(rig)[0].headline
    assert judge(rig, programme=["green", "none", "yellow"])[0].fields["verdict"] == "pass"
    assert judge(rig, programme=["yellow", "green"])[0].fields["verdict"] == "fail"


def test_a_step_too_short_to_be_answered_tests_nothing():
    summary, output = judge(Rig([*BRIEF[:2], ("green", 4, "unchanged"), ("none", 5, "red")]))
    assert (summary.fields["verdict"], output.findings) == ("fail", [])
    assert column(summary, "result")[2] == "too_short"


@pytest.mark.parametrize(
    ("current_a", "traction", "warns"), [(1.45, None, 0), (1.45, "dc", 1), (2.4, "dc", 1)]
)
def test_a_wrong_loop_current_is_a_warning(current_a, traction, warns):
    summary, _ = judge(Rig(BRIEF[:1], current_a=current_a), traction=traction)
    assert len(summary.warnings) == warns
