import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.readings import Hold, open_readings, read_readings
from railwatch.recordings import ReadOptions

START_S = 1_740_816_000  # 2025-03-01 08:00 UTC


def table(folder, text, encoding="utf-8"):
    (folder / "log.csv").write_bytes(text.encode(encoding))
    return folder / "log.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"time,section,level_v\n{START_S},1П,0.5\n{START_S + 7},1П,0.25\n", "utf-8-sig"),
        (f"section,value,time\r\n1П,0.25,{START_S + 7}000\r\n1П,0.5,{START_S}000", "utf-8"),
        (
            "Logger 7\nDate;Time;Section;Level (mV)\n"
            "01.03.2025;08:00:00;1П;500,0\n\n01.03.2025;08:00:07;1П;250\n",
            "cp1251",
        ),
        (
            "time\tsection\tnote\tlevel_v\n"
            "2025-03-01T10:00:00+02:00\t1П\tdry\t0.5 V\n2025-03-01T08:00:07Z\t1П\t\t.25\n",
            "utf-16",
        ),
    ],
)
def test_the_same_readings_however_they_were_saved(tmp_path, text, encoding):
    readings = read_readings(table(tmp_path, text, encoding), ReadOptions())
    np.testing.assert_allclose(readings.series["1П", ""], [[START_S, START_S + 7], [0.5, 0.25]])


def test_a_value_that_cannot_be_read_ends_the_one_before_it(tmp_path):
    path = table(tmp_path, "time,level_v\n0,0.5\n1,ERR\n2,\n3,0.6\n")
    recording = open_readings(path)
    np.testing.assert_allclose(recording.read_all()[0, ::10], [0.5, np.nan, np.nan, 0.6])
    assert "line 3: expected a value, found 'ERR'" in recording.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,section,volts\n0,a,1\n", "expected a header"),
        ("time,section,level_v\n", "no readings"),
        ("time,section,level_v\n0,a,0,5\n", "more cells than the header"),
        ("time,level_v,level_v\n0,1,2\n", "level_v twice"),
        ("time,level_v\nnoon,1\nlater,2\n", "line 2: expected a time"),
        ("time,section,level_v\n0,a,1\n0,b,1\n", "--section: a, b"),
    ],
)
def test_a_table_that_is_not_understood_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        open_readings(table(tmp_path, text), section="c")


def test_held_samples_do_not_depend_on_how_they_are_taken():
    rng = np.random.default_rng(1)
    times_s, values = np.cumsum(rng.exponential(2, 200)).round(1), rng.random(200).astype("f4")
    grid_s = np.arange(5000) / 10
    latest = np.searchsorted(times_s, grid_s + 1e-6) - 1
    fresh = (latest >= 0) & (grid_s - times_s[latest] < 4.5 - 1e-6)
    hold, taken = Hold(0.0, heartbeat_s=3), np.full(5000, np.nan)
    hold.add(times_s, values)
    for until_s in [*np.sort(rng.uniform(0, 500, 80)), 500]:
        for first, samples in hold.take(until_s):
            taken[first : first + samples.shape[1]] = samples[0]
    np.testing.assert_array_equal(taken, np.where(fresh, values[latest], np.nan))
