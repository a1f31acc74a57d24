"""Real streams are untidy. None of it may read as a fault of the track."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import msgspec
import numpy as np
import pytest

from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch, SourceFault
from railwatch.analysis.scene import Scene
from railwatch.analysis.state import decode_state, encode_state
from railwatch.kinds import load_kind
from tests.support.meter import METER, MeterSettings, tone

START_S = 1_750_000_000.0


def cut(samples, rate_hz=1000, stream="a", start_s=START_S):
    size = round(rate_hz)
    return [
        Batch("l", "s", "c", stream, at, start_s + at / size, rate_hz, samples[:, at : at + size])
        for at in range(0, samples.shape[1], size)
    ]


def play(batches, kind=METER, restore=False, dropped=None):
    channel, results = Channel(kind, kind.settings(), dropped=dropped), []
    for batch in batches:
        results += channel.process(batch)
        if restore:
            saved = encode_state(channel.state())
            channel = Channel(kind, kind.settings(), dropped=dropped)
            channel.restore(decode_state(saved))
    return results


def faults(results):
    latest = {f.id: f for result in results for f in result.findings if f.severity != "info"}
    return [finding.type for finding in latest.values()]


def rows(results):
    return [row for result in results for row in result.measurements]


def overlapping(batches, _):
    return batches[:1] + [
        replace(
            batch,
            first_sample=batch.first_sample - 1,
            start_s=batch.start_s - 1 / batch.rate_hz,
            samples=np.hstack([before.samples[:, -1:], batch.samples]),
        )
        for before, batch in pairwise(batches)
    ]


def out_of_order(batches, _):
    return [*batches[:10], batches[12], batches[11], batches[10], *batches[13:]]


def repeated(batches, _):
    return batches[:15] + batches[8:]


def dropout(batches, _):
    shortened = replace(
        batches[10], samples=batches[10].samples[:, : -round(batches[0].rate_hz / 5)]
    )
    return [*batches[:10], shortened, *batches[11:]]


def clock_step_and_back(batches, _):
    stepped = [replace(batch, start_s=batch.start_s + 48 * 60) for batch in batches[10:18]]
    return batches[:10] + stepped + batches[18:]


def rate_change(batches, samples):
    rate_hz = batches[0].rate_hz / 2
    slower = cut(samples[:, ::2], rate_hz)[12:]
    shift = batches[12].first_sample - slower[0].first_sample
    return batches[:12] + [replace(b, first_sample=b.first_sample + shift) for b in slower]


def restart(batches, samples):
    rate_hz = batches[0].rate_hz
    return batches[:10] + cut(samples[:, round(14 * rate_hz) :], rate_hz, "b", START_S + 14)


@pytest.fixture(scope="module", params=["trc", "alsn"])
def sound_signal(request):
    kind = load_kind(request.param)
    # A locomotive's code flows only under a train.
    scene = Scene(first_train_s=0, passage_s=60) if kind.name == "alsn" else Scene()
    rate_hz = kind.simulator.rate_hz
    return kind, rate_hz, kind.simulator.create(kind.settings(), scene)(0, round(36 * rate_hz))


@pytest.mark.parametrize(
    ("disturb", "expected"),
    [
        (overlapping, []),
        (out_of_order, []),
        (repeated, []),
        (dropout, ["data_gap"]),
        (clock_step_and_back, ["data_clock_step"] * 2),
        (rate_change, ["data_rate_change"]),
        (restart, ["data_gap"]),
    ],
)
def test_an_untidy_stream_is_no_fault_of_the_track(sound_signal, disturb, expected):
    kind, rate_hz, samples = sound_signal
    batches = cut(samples, rate_hz)
    results = play(disturb(batches, samples), kind)
    assert faults(results) == expected
    recovered = [row for row in rows(results) if START_S + 28 < row.end_s < START_S + 37]
    assert any(row.values.get("health") for row in recovered)
    if not expected:
        assert [row.values for row in rows(results)] == [
            row.values for row in rows(play(batches, kind))
        ]


@pytest.mark.parametrize("ppm", [50, -50])
def test_a_drifting_sample_clock_makes_no_gap_in_an_hour(ppm):
    batches = [
        replace(batch, start_s=START_S + second * (1 + ppm * 1e-6))
        for second, batch in enumerate(cut(tone(3600, 200), 200))
    ]
    results = play(batches)
    assert faults(results) == []
    assert rows(results)[-1].end_s == pytest.approx(batches[-1].end_s, abs=1e-3)


def test_a_finding_keeps_its_id_and_has_evidence_once():
    batches = cut(np.hstack([tone(6), tone(10, level_v=0.2), tone(6)]))
    results = play(batches)
    seen = [finding for result in results for finding in result.findings]
    assert len({finding.id for finding in seen}) == 1
    assert [finding.open for finding in seen] == [True] * (len(seen) - 1) + [False]
    (evidence,) = [piece for result in results for piece in result.evidence]
    assert evidence.start_s == pytest.approx(START_S + 2, abs=0.01)
    assert max(evidence.high[:700]) > 1.4 > 0.3 > max(evidence.high[-100:])
    restored = play(batches, restore=True)
    assert [(r.findings, r.measurements) for r in restored] == [
        (r.findings, r.measurements) for r in results
    ]


def test_results_encode_although_the_analyser_gives_numpy_numbers():
    result = play(cut(tone(3, level_v=0.2)))[-1]
    assert result.findings[0].measured == pytest.approx(0.2, rel=0.02)
    assert msgspec.json.decode(msgspec.json.encode(result), type=type(result)) == result


def test_a_dead_collectors_findings_close_when_the_next_one_starts():
    batches = cut(tone(5, level_v=0.2)) + cut(tone(5), stream="b", start_s=START_S + 5)
    (closing,) = [result for result in play(batches) if result.last]
    assert [(finding.type, finding.open) for finding in closing.findings] == [("level_low", False)]


def test_a_signal_that_the_kind_refuses_is_a_fault_of_the_data():
    results = play(cut(tone(4, 50), 50))
    assert faults(results) == ["data_invalid"]
    assert "at least 100 Hz" in results[-1].findings[0].message


def test_changed_settings_start_the_analyser_afresh():
    batches, before = cut(tone(10, level_v=0.2)), Channel(METER, MeterSettings())
    opened = [result for batch in batches[:5] for result in before.process(batch)][-1].findings
    after = Channel(METER, MeterSettings(min_v=0.1))
    after.restore(before.state())
    (closed,) = after.process(batches[5])[0].findings
    assert (closed.id, closed.open) == (opened[0].id, False)


def whole(seconds, stream, after_s, **changes):
    """Return a stream that ends properly."""
    batches = cut(tone(seconds), stream=stream, start_s=START_S + after_s)
    batches[-1] = replace(batches[-1], last=True)
    return [replace(batch, **changes) for batch in batches]


LIVE = cut(tone(40), stream="live.1")


def beside_live(others, each):
    """From its tenth second on, put `each` of the others after every live batch."""
    mixed = LIVE[:10]
    for index, batch in enumerate(LIVE[10:]):
        mixed += [batch, *others[index * each : (index + 1) * each]]
    return mixed


@pytest.mark.parametrize("restore", [False, True])
@pytest.mark.parametrize(
    ("others", "each", "fault", "reason"),
    [
        (whole(90, "old.1", -3600, delayed=True), 30, "data_late", "late"),
        (whole(20, "old.1", -21, delayed=True), 20, "data_late", "late"),
        (whole(8, "release-1", -3600), 2, "data_late", "late"),
        (whole(3, "second.1", 10.4), 1, "data_two_sources", "second_source"),
        (whole(3, "release-1", 8.4), 3, "data_two_sources", "second_source"),
        (whole(15, "slow-clock.1", -600), 1, "data_two_sources", "second_source"),
    ],
)
def test_another_stream_is_reported_and_leaves_the_live_one_alone(
    others, each, fault, reason, restore
):
    dropped = Counter()
    results = play(beside_live(others, each), restore=restore, dropped=dropped)
    assert rows(results) == rows(play(LIVE))
    assert faults(results) == [fault]
    assert dropped == {reason: len(others)}
    assert results[-1].findings == []


@pytest.mark.parametrize(
    ("others", "each", "fault"),
    [
        (whole(3, "fast-clock.1", 600), 1, "data_two_sources"),
        (whole(4, "fast-clock.1", 600)[:-1], 1, "data_two_sources"),
        (whole(3, "just-after.1", 11), 3, "data_two_sources"),
        (whole(90, "release-1", -3600), 30, "data_late"),
    ],
    ids=["ends", "is killed", "comes in one go", "a backlog that is not marked"],
)
def test_the_live_stream_comes_back_after_one_that_took_its_place(others, each, fault):
    results = play(beside_live(others, each))
    assert {fault, "data_clock_step"} & set(faults(results))
    assert [result.end_s for result in results[-15:]] == [batch.end_s for batch in LIVE[-15:]]
    assert results[-1].measurements


def test_a_second_source_takes_over_when_the_first_dies():
    second = cut(tone(30), stream="second.1", start_s=START_S + 10.4)
    results = play(beside_live(second, 1)[:20] + second[5:])
    assert set(faults(results)) == {"data_two_sources", "data_gap"}
    assert results[-1].end_s == second[-1].end_s


@pytest.mark.parametrize(("stream", "lost"), [("live.2", 0), ("replaced.1", 5)])
def test_a_restart_with_the_clock_set_back_is_followed(stream, lost):
    results = play(LIVE[:10] + cut(tone(20), stream=stream, start_s=START_S - 86_400))
    assert faults(results) == ["data_clock_step"]
    assert sum(result.stream == stream for result in results) == 20 - lost


def test_repeats_are_counted_and_a_batch_that_missed_its_turn_is_reported():
    dropped = Counter()
    ended = whole(3, "live.0", -3)
    results = play([*ended, *LIVE[:5], *ended, *LIVE[6:12], LIVE[5], *LIVE[11:]], dropped=dropped)
    assert dropped == {"repeat": 4, "late": 1}
    assert faults(results) == ["data_gap", "data_late"]


def test_a_sources_own_fault_stands_in_for_its_samples():
    fault = SourceFault("data_source_down", "No answer.")
    down = cut(np.full((1, 5), np.nan, np.float32), 1, "live.2", START_S + 10)
    after = cut(tone(5), stream="live.3", start_s=START_S + 16)
    results = play(LIVE[:10] + [replace(batch, fault=fault) for batch in down] + after)
    assert faults(results) == ["data_source_down"]
    during = [result for result in results if result.stream == "live.2"]
    assert [finding.open for result in during for finding in result.findings] == [True] * 5 + [
        False
    ]
    assert rows(during) == []
    assert results[-1].measurements


def test_a_batch_from_before_the_first_that_was_seen_is_late():
    dropped = Counter()
    assert faults(play([*LIVE[5:8], LIVE[2], LIVE[8]], dropped=dropped)) == ["data_late"]
    assert dropped == {"late": 1}
