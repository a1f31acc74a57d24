"""For every kind, the sign, the colour, the headline and the figures tell one story."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import railwatch
from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.kinds import KIND_NAMES, advice_for, load_kind
from railwatch.reports.assessment import SIGNS
from railwatch.reports.words import MARK_COLOURS

SECONDS = 24
every_kind = pytest.mark.parametrize("name", KIND_NAMES)


@cache
def played(name, fault=None):
    kind = load_kind(name)
    scene = Scene(2, faults=(PlantedFault(fault, 2, 16),) if fault else ())
    count = round(SECONDS * kind.simulator.rate_hz)
    return kind.simulator.create(kind.settings(), scene)(0, count).T


def result_of(name, samples):
    return railwatch.analyze(name, samples, rate_hz=load_kind(name).simulator.rate_hz)


def check_one_story(result):
    said = result.to_dict()
    mark, share = said["judgement"]["mark"], said["judgement"]["judged_share"]
    alarms = [item for item in result.findings if item.severity != "info"]
    faults = [item for item in alarms if item.type not in DATA_ADVICE]
    assert f"{SIGNS[mark]} {said['judgement']['text']}" in repr(result)
    assert MARK_COLOURS[mark] in result._repr_html_()
    assert 0 <= share <= 1
    if mark == "sound":
        assert (alarms, said["conclusive"], said.get("verdict", "pass")) == ([], True, "pass")
        assert share >= 0.9 or said["verdict"] == "pass"
        assert (said.get("health") or 1) >= 0.3
        for table in result.analysis.summary.tables:
            assert not {"warning", "critical"} & set(table.marks)
    else:
        assert not re.search(r"\bpass$", said["judgement"]["text"], re.IGNORECASE)
    if any(item.severity == "critical" for item in faults):
        assert mark == "critical"
    if faults:
        assert mark in ("warning", "critical")
        titles = {advice_for(result.kind, item.type, item.cause).title["en"] for item in faults}
        assert said["summary"].startswith(tuple(titles))
        assert not re.search(r"is clear|is sound|health (1|0\.9)", said["summary"])
    else:
        assert mark != "critical"


@every_kind
@settings(max_examples=3)
@given(
    fault=st.integers(0, 9),
    spoilt=st.sampled_from([0.0, np.nan]),
    start=st.floats(0, 1),
    length=st.floats(0, 1),
)
@example(fault=1, spoilt=0.0, start=0, length=0)
def test_a_verdict_is_one_story(name, fault, spoilt, start, length):
    # The level's upper limit has no default, so it cannot be overstepped.
    faults = [None, *(f for f in load_kind(name).simulator.faults if f != "level_high")]
    samples = played(name, faults[fault % len(faults)]).copy()
    samples[round(start * len(samples)) :][: round(length * len(samples))] = spoilt
    check_one_story(result_of(name, samples))


@every_kind
@pytest.mark.parametrize("silence_first", [True, False])
def test_a_mostly_silent_recording_is_never_ticked(name, silence_first):
    signal = played(name)[: len(played(name)) // 3]
    parts = [signal, *[np.zeros_like(signal)] * 4]
    result = result_of(name, np.concatenate(parts[::-1] if silence_first else parts))
    check_one_story(result)
    assert result.mark != "sound"


@every_kind
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_misread_prefix_is_never_ticked(name, factor):
    if load_kind(name).contact:
        pytest.skip("a contact's state has no unit")
    samples = played(name)[: len(played(name)) // 2].copy()
    samples[:, 0] *= factor
    result = result_of(name, samples)
    check_one_story(result)
    assert result.mark != "sound"
