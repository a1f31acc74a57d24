"""Release 1's history, the ring, evidence, and folders that come back."""

import io
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from railwatch.config import load_line
from railwatch.errors import InputError
from railwatch.history.cells import DAY_S, HOUR_S
from railwatch.simulation import DEMO_LINE
from railwatch_services.alerts import Desk
from railwatch_services.demo.history import seed_history
from railwatch_services.history import samples as ring
from railwatch_services.history.backup import back_up, restore
from railwatch_services.history.download import samples_wav
from railwatch_services.history.recall import Recall
from railwatch_services.history.samples import RING_FILE, RingLimits, SampleFile, keep_samples
from tests.history.rig import KEY, T0, Rig, episode_of
from tests.support.batches import make_batch
from tests.support.desk import Bench, line_of


def test_the_days_of_release_1_are_carried_in_once_and_yield_to_what_is_measured(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.executescript(Path(__file__).with_name("history-v1.sql").read_text("utf-8"))
    days = T0 - 6 * DAY_S, T0, 6
    with closing(Recall.of_folder([line_of(kind="trc")], tmp_path)) as before_upgrade:
        assert before_upgrade.trace(KEY, *days).max == [None, 1.0, 0.98, 0.96, 0.94, 0.92]
    rig = Rig(tmp_path)
    rig.play(T0 + 2 * HOUR_S, [0.7] * 100)
    rig.past.flush()
    rig.kill()
    for value in ("input_v", "level_v"):
        assert rig.trace(*days, value).min == [None, 0.7, 0.68, 0.66, 0.64, 0.62]
    assert rig.trace(T0, T0 + 4 * HOUR_S, 4).mean == [0.9, 0.9, 0.7, None]
    assert rig.trace(T0, T0 + 2 * HOUR_S, 120).mean == [0.9] * 120
    rig.past.close()


def second(number, **changes):
    samples = np.random.default_rng(number).normal(size=8000)
    place = dict(zip(("line", "section", "channel"), KEY, strict=True))
    return make_batch(samples, first_sample=8000 * number, start_s=T0 + number, **place | changes)


def kept(folder):
    return [batch.start_s - T0 for batch in SampleFile(folder / RING_FILE).read(KEY, 0, 2 * T0)]


def test_the_ring_keeps_the_newest_samples_within_its_size_and_its_time(tmp_path, monkeypatch):
    assert len(list(keep_samples(map(second, range(200)), tmp_path, RingLimits(1, 1)))) == 200
    assert kept(tmp_path) == list(range(200))[-len(kept(tmp_path)) :]
    assert 24 <= len(kept(tmp_path)) <= 31
    assert (tmp_path / RING_FILE).stat().st_size < 1.15e6
    later_s = ring.time.time() + 1.1 * HOUR_S
    monkeypatch.setattr(ring.time, "time", lambda: later_s)
    list(keep_samples([second(200)], tmp_path, RingLimits(1, 1)))
    assert kept(tmp_path) == [200]


def test_a_broken_ring_stops_no_batch(tmp_path, caplog):
    (tmp_path / RING_FILE).write_text("not a database, but long enough to be looked at" * 9)
    assert len(list(keep_samples(map(second, range(3)), tmp_path, RingLimits()))) == 3
    assert "no samples are kept" in caplog.text


def test_a_download_shows_a_gap_as_no_number(tmp_path):
    batches = [second(0), second(3, stream="restarted"), second(1), second(1)]
    list(keep_samples(batches, tmp_path, RingLimits()))
    wav, start_s = samples_wav([SampleFile(tmp_path / RING_FILE)], [KEY], T0 - 5, T0 + 3.5)
    expected = [
        *second(0).samples[0],
        *second(1).samples[0],
        *[np.nan] * 8000,
        *second(3).samples[0, :4000],
    ]
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(wav), dtype="float32")[0], expected)
    assert start_s == T0


def test_evidence_outlives_the_seconds_and_the_ring_until_its_own_time_is_up(rig):
    def wait(days):
        for hour in (0, 1):
            for place, section in enumerate(("1P", "3P")):
                rig.play(T0 + days * DAY_S + hour * HOUR_S + 100 * place, [1.0] * 60, section)
        rig.past.close()
        rig.past = rig.open()

    list(keep_samples(map(second, range(90, 130)), rig.folder, RingLimits()))
    rig.play(T0, [1.0] * 100 + [0.05] * 7 + [1.0] * 100)
    rig.play(T0, [1.1] * 101 + [0.9] + [1.1] * 100, "1P")
    episode = episode_of("false_occupancy", T0 + 100, cleared_s=T0 + 200, recurrence="isolated")
    rig.past.pin(episode)
    wait(1)
    (rig.folder / RING_FILE).unlink()
    wait(30)
    dossier = rig.past.evidence(episode)
    own, before, after = (each.trace for each in dossier.traces)
    assert [each.section for each in dossier.traces] == ["3P", "1P", "5P"]
    assert (own.mean.count(0.05), before.mean.count(0.9), set(after.mean)) == (7, 1, {None})
    assert [(clip.from_s - T0, clip.to_s - T0) for clip in dossier.samples] == [(90, 120)]
    waveform = rig.past.waveform(episode)
    assert (waveform.start_s - T0, len(waveform.high) * waveform.step_s) == pytest.approx((96, 16))
    wait(91)
    wait(92)
    assert rig.past.evidence(episode).traces[0].trace.resolution_s >= 60
    assert list(rig.past.exhibits.clips.read(KEY, 0, 2 * T0)) == []


def test_a_renamed_section_keeps_its_levels_passages_and_evidence(rig):
    list(keep_samples(map(second, range(30)), rig.folder, RingLimits()))
    rig.play(T0, [1.0] * 10 + [0.05] * 10 + [1.0] * 10)
    episode = episode_of("level_low", T0 + 5)
    rig.past.pin(episode)
    content = rig.line.model_dump()
    content["sections"][1].update(id="3AP", formerly=["3P"])
    rig.line = type(rig.line).model_validate(content)
    rig.past.reconfigure([rig.line])
    rig.play(T0 + 30, [0.9], "3AP")
    rig.past.close()
    rig.past = rig.open()
    assert rig.past.trace(("main", "3AP", "trc"), T0 + 29, T0 + 31).mean == [1.0, 0.9]
    assert len(rig.past.passages("main", "3AP", T0, T0 + 30)) == 1
    episode.sections = ["3AP"]
    assert [clip.to_s - T0 for clip in rig.past.evidence(episode).samples] == [25]


def test_an_occupancy_that_an_alert_accounts_for_is_no_passage(rig):
    rig.play(T0, ([1.0] * 10 + [0.05] * 10) * 2 + [1.0])
    for withdrawn, starts_s in ((False, [30]), (True, [10, 30])):
        rig.past.pin(episode_of("supply", T0 + 9.5, withdrawn=withdrawn))
        assert [p.start_s - T0 for p in rig.past.passages("main", "3P", T0, T0 + 60)] == starts_s


def test_a_declines_evidence_is_its_months(rig):
    for day in range(40):
        rig.play(T0 + day * DAY_S, [1 - day / 100] * 3)
    waveform = rig.past.waveform(episode_of("decline", rig.now_s))
    assert (waveform.high[0], waveform.low[-1]) == (1.0, 0.61)


def fault(folder, section):
    bench = Bench(folder)
    bench.stream = section
    bench.blip(section)
    bench.play(2)
    number = next(alert.id for alert in bench.desk.alerts() if alert.section == section)
    bench.close()
    return number


@pytest.mark.parametrize("way", ["restore", "copy"])
def test_no_number_is_used_twice_after_a_folder_comes_back(tmp_path, way):
    data = tmp_path / "data"
    first = fault(data, "1P")
    back_up(data, tmp_path / "backup.zip")
    shutil.copytree(data, tmp_path / "copy")
    lost = fault(data, "3P")
    assert (first, lost) == (1, 2)
    if way == "restore":
        _, aside = restore(tmp_path / "backup.zip", data)
        assert (aside / "alerts.sqlite").exists()
    else:
        shutil.copytree(tmp_path / "copy", data, dirs_exist_ok=True)
    assert fault(data, "5P") > lost
    with Desk([line_of()], data) as desk:
        assert desk.episode(first).subject.section == "1P"
        assert desk.episodes.find(lost) is None


def test_a_damaged_backup_is_refused_and_the_folder_stays(tmp_path):
    data, backup = tmp_path / "data", tmp_path / "backup.zip"
    fault(data, "1P")
    back_up(data, backup)
    assert backup.stat().st_mode & 0o077 == 0
    whole, names = backup.read_bytes(), sorted(data.iterdir())
    newer = io.BytesIO()
    with zipfile.ZipFile(newer, "w") as archive:
        archive.writestr("railwatch-backup.json", '{"version": 2}')
    for damaged, said in [
        (whole[: len(whole) // 2], "not a whole backup"),
        (whole[:200] + bytes(40) + whole[240:], "cannot restore"),
        (newer.getvalue(), "format version 2"),
    ]:
        backup.write_bytes(damaged)
        with pytest.raises(InputError, match=said):
            restore(backup, data)
        assert sorted(data.iterdir()) == names


def test_the_demo_has_a_past(tmp_path):
    line = load_line(DEMO_LINE)
    seed_history(line, tmp_path, T0 + 100.5, whole=True)
    with Desk([line], tmp_path, clock=lambda: T0 + 101) as desk:
        (mended,) = desk.history()
        key = line.line, mended.section, mended.channel
        assert (mended.state, desk.work()) == ("closed", [])
        assert None not in desk.past.trace(key, T0 - 59 * DAY_S, T0, 3000).mean
        during = desk.past.trace(key, mended.started_s + 60, mended.ended_s - 60, 1, "level_v")
        assert during.max[0] < mended.limit
        assert len(desk.past.passages(line.line, mended.section, T0 - HOUR_S, T0)) > 10
