import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railwatch.errors import InputError
from railwatch.recordings import ReadOptions, open_recording
from railwatch.recordings.dialect import detect_dialect
from railwatch.recordings.text import decode_text
from tests.support.recordings import RATE_HZ, lgraph_text, signal, table_text

VALUES = signal(400)
PLAIN = table_text(VALUES)
BODY = table_text(VALUES, header=None)
MIDNIGHT = datetime(2025, 12, 21, 23, 59, 59, 900_000, UTC)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.txt"

    def opened(text, saved_as="utf-8", **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return open_recording(path, ReadOptions(**options))

    return opened


def assert_holds(recording, values=VALUES, warnings=0):
    assert (recording.rate_hz, recording.missing) == (RATE_HZ, 0)
    assert len(recording.warnings) == warnings
    np.testing.assert_allclose(recording.read_all(), values, atol=1e-6)


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def timed(header, scale, form="{:.4f}"):
    return table_text(VALUES, header=header, stamp=lambda time_s: form.format(time_s * scale))


def clocked(header, form):
    return table_text(
        VALUES, header=header, stamp=lambda s: f"{MIDNIGHT + timedelta(seconds=s):{form}}"
    )


def counted(header, text):
    return header + "".join(f"{n},{line}\n" for n, line in enumerate(text.splitlines(), 1))


SAME_TABLE = {
    "no header": BODY,
    "no last line end": PLAIN.rstrip(),
    "padded": PLAIN.replace(",", " ,\t "),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "leading separator": re.sub(r"(?m)^(?=.)", ",", PLAIN),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN).replace(".", ","),
    "point in time, comma in values": re.sub(r"(?<=;)(-?\d)\.", r"\1,", PLAIN.replace(",", ";")),
    "decimal commas beside a comma and a space": european(PLAIN).replace(";", ", "),
    "full-width digits": PLAIN.replace("0.0000", "０.００００"),
    "typographic minus": PLAIN.replace("-", "−"),
    "titles": "sep=,\nRun 12, track 3\n2025\nDate,21.12.2025\nGain,10,20\n\n" + PLAIN,
    "comments": "# rig 4\n# time, a, b\n" + BODY.replace("\n0.1000", "\n# mark\n0.1000"),
    "header repeated": PLAIN.replace("\n0.1000", "\ntime,a,b\n0.1000"),
    "rows of separators": PLAIN.replace("\n0.1000", "\n,,\n0.1000") + ",,\n,,\n",
    "zeros after the end": PLAIN + "\0" * 700,
    "text column": PLAIN.replace("\n", ",ok\n"),
    "unit row": timed("t,a,b\nms,A,A", 1e3),
    "unit in brackets": timed("Time [µs],a,b", 1e6, "{:.0f}"),
    "unit in the name": timed("time_ms,a,b", 1e3),
    "unit after a comma": "Час, мс;Струм, А;Напруга, В\n" + european(timed(None, 1e3)),
    "unit after a separator": "Time, ms,Current, A,Voltage, V\n" + timed(None, 1e3),
    "unit among spaces": "Time (ms) Current (A) Voltage (V)\n" + timed(None, 1e3).replace(",", " "),
    "unit from the stated rate": timed("Sample rate: 2 kHz\ntime,a,b", 1e3),
    "time last": "a,b,time\n" + re.sub(r"(?m)^([^,\n]+),(.*)", r"\2,\1", BODY),
    "time twice": re.sub(r"(?m)^([^,\n]+),([^,]+),", r"\1,\2,\1,", BODY),
    "index and time": counted(",time,a,b\n", BODY),
    "unnamed index and time": counted("", BODY),
    "index and stated rate": counted(
        "# fs = 2000 Hz\n№,a,b\n", table_text(VALUES, header=None, stamp="")
    ),
    "clock over midnight": clocked("time,a,b", "%H:%M:%S.%f"),
    "twelve-hour clock": clocked("time,a,b", "%m/%d/%Y %I:%M:%S.%f %p"),
    "date and clock columns": european(clocked(None, "%d-%m-%Y,%H:%M:%S.%f")),
    "date and clock among spaces": clocked(None, "%Y-%m-%d %H:%M:%S.%f").replace(",", " "),
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_reads_the_same_however_it_is_laid_out(read, text):
    assert_holds(read(text))


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"]),
    separator=st.sampled_from([",", ";", "\t", " ", "   ", "|", "; "]),
    decimal_comma=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\r\n"]),
    title=st.sampled_from(["", "Запис 7, колія 2; 21.12.2025\n", "Logger v1.2\n\n"]),
    header=st.sampled_from([("Время,Ток,Ток\nмс,А,А", 1e3), ("t(s),I1,I2", 1), (None, 1)]),
)
@settings(max_examples=40)
def test_a_table_reads_the_same_however_it_is_saved(
    read, encoding, separator, decimal_comma, line_end, title, header
):
    text = timed(*header).replace(",", separator)
    if decimal_comma and separator != ",":
        text = text.replace(".", ",")
    assert_holds(read((title + text).replace("\n", line_end), encoding))


@pytest.mark.parametrize(
    "text",
    [
        clocked("time,a,b", "%Y-%m-%dT%H:%M:%S.%fZ"),
        table_text(VALUES, stamp=lambda s: f"{(MIDNIGHT.timestamp() + s) * 1e3:.1f}"),
    ],
    ids=["iso", "unix"],
)
def test_dated_stamps_give_the_start(read, text):
    assert_holds(recording := read(text))
    assert recording.start_s == pytest.approx(MIDNIGHT.timestamp(), abs=1e-3)


@pytest.mark.parametrize("header", [None, "Струм, А"])
def test_one_column_with_decimal_commas_is_one_channel(read, header):
    body = table_text(VALUES[:1], header=None, stamp="").replace(".", ",")
    assert_holds(read(f"{header or ''}\n{body}", rate_hz=RATE_HZ), VALUES[:1])


def test_lgraph_reads_with_decimal_commas_and_without_its_time_column(read):
    text = lgraph_text(VALUES)
    assert_holds(read(text.replace(".", ","), "cp1251"))
    assert_holds(read(re.sub(r"(?m)^ +\d\.\d{3} ", "", text), "cp1251"))


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "-nan(ind)", "OVER"])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_cell_without_a_value_stays_nan(read, mark, separator):
    expected = VALUES.copy()
    expected[0, [0, 200]] = expected[1, 300] = np.nan
    text = table_text(expected).replace("nan", mark).replace(",", separator)
    assert_holds(read(text), expected, warnings=mark == "OVER")


def test_a_row_that_lost_a_cell_among_spaces_shifts_no_channel(read):
    expected = VALUES.copy()
    expected[0, 200] = np.nan
    recording = read(table_text(expected).replace("nan,", "").replace(",", " "))
    expected[1, 200] = np.nan
    assert_holds(recording, expected, warnings=1)


def test_a_channel_that_is_mostly_spoilt_keeps_its_number(read):
    expected = np.where((VALUES > -0.3) & [[True], [False]], np.nan, VALUES)
    assert_holds(read(table_text(expected).replace("nan", "OVER")), expected, warnings=1)


def test_a_channel_may_start_with_thousands_of_empty_cells(read):
    expected = signal(3000, channels=1)
    expected[:, :2000] = np.nan
    assert_holds(read(table_text(expected, header="t,a").replace("nan", "")), expected)


@pytest.mark.parametrize("cells", [r"(?m)^[\d.]+", r"(?m)[\d.]+$", r"[\d.]+"])
def test_units_in_the_cells_are_named_as_the_cause(read, cells):
    with pytest.raises(InputError, match="has a unit in its cells"):
        read(re.sub(cells, r"\g<0> mV", PLAIN), rate_hz=RATE_HZ)


def test_lgraph_gives_the_time_of_the_experiment(read):
    assert read(lgraph_text(VALUES), "cp1251").start_s == datetime(2025, 12, 21, 10).timestamp()


def test_a_footer_is_no_sample(read):
    recording = read(PLAIN + "Total,12.5,13.5\n")
    assert_holds(recording, warnings=1)
    assert "line 402" in recording.warnings[0]
    beside_notes = "".join(f",,{row}\n" for row in BODY.splitlines())
    assert_holds(read(beside_notes + "Mean,,,0.1,0.2\n"))


def test_half_a_last_row_is_dropped_wherever_it_is_cut(read):
    last_row = PLAIN.splitlines()[-1]
    for lost in range(2, len(last_row) + 1):
        recording = read(PLAIN[:-lost])
        assert_holds(recording, VALUES[:, :-1], warnings=1)
        assert "cut off" in recording.warnings[0]


def test_missing_rows_become_a_jump(read):
    recording = read(table_text(VALUES, rows=[*range(100), *range(101, 250), *range(300, 400)]))

    assert (recording.samples, recording.missing, recording.duration_s) == (349, 51, 0.2)
    blocks = list(recording.blocks(120))
    assert [block.first_sample for block in blocks] == [0, 101, 221, 300]
    np.testing.assert_allclose(blocks[-1].samples, VALUES[:, 300:], atol=1e-6)


PAIRS = "".join(f"{n * 7 % 5},{n * 37 % 90 + 10}\n" for n in range(50))
UNEVEN = table_text(VALUES, stamp=lambda s: f"{s + 9 * s * s:.6f}")
GROUPED = "".join(f"{n / 100:.0f};{990 + n:,}\n" for n in range(20))


@pytest.mark.parametrize(
    ("text", "named", "given_options", "channels"),
    [
        (table_text(VALUES, header="a,b", stamp=""), "--rate", {"rate_hz": RATE_HZ}, 2),
        (timed("time,a,b", 1e3), "--time-unit", {"time_unit": "ms"}, 2),
        (timed("time,a,b", 1e3), "--rate", {"rate_hz": RATE_HZ}, 2),
        (timed("n,a,b", RATE_HZ, "{:.0f}"), "counts in ones.*--rate", {"rate_hz": RATE_HZ}, 2),
        (UNEVEN, "not evenly spaced.*--rate", {"rate_hz": RATE_HZ}, 2),
        (table_text(VALUES, rows=range(399, -1, -1)), "does not rise", {"rate_hz": RATE_HZ}, 2),
        (re.sub(r"(?m)^([^,\n]+),(.*)", r"\2,\1", BODY), "--time-column", {"time_column": 3}, 2),
        (PAIRS, "--decimal", {"decimal": ",", "rate_hz": RATE_HZ}, 1),
        (PAIRS, "--separator", {"separator": ",", "rate_hz": RATE_HZ}, 2),
        (GROUPED, "thousands.*--decimal", {"decimal": ".", "rate_hz": RATE_HZ}, 2),
        (PLAIN.replace(",", "~"), "--separator", {"separator": "~"}, 2),
    ],
    ids=range(11),
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    read, text, named, given_options, channels
):
    with pytest.raises(InputError, match=named):
        read(text)
    recording = read(text, **given_options)
    assert (recording.rate_hz, recording.channels) == (RATE_HZ, channels)


def test_commas_that_part_both_columns_and_decimals_are_refused(read):
    with pytest.raises(InputError, match="both the columns and the decimals"):
        read(PLAIN.replace(".", ","), rate_hz=RATE_HZ)


def test_a_rising_signal_is_not_taken_for_the_time(read):
    step_response = np.array([1 - np.exp(-np.arange(400) / 80), VALUES[0]])
    assert_holds(
        read(table_text(step_response, header=None, stamp=""), rate_hz=RATE_HZ), step_response
    )


def test_another_code_page_is_read_by_name(read):
    text = timed("Время (мс),a,b", 1e3)
    assert_holds(read(text, "cp866", encoding="cp866"))
    with pytest.raises(InputError, match="--encoding"):
        read(text, encoding="klingon")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"])
def test_decode_text_finds_the_encoding(encoding):
    assert decode_text("name: Київ — Ніжин\r\n".encode(encoding)) == "name: Київ — Ніжин\n"


@pytest.mark.parametrize(
    ("row", "value"),
    [
        ("21.12.2025 10:00;Ділянка 1, парна;0,52", 0.52),
        ('2025-12-21 10:00,Section 1,"1,234.5"', 1234.5),
        ("2025-12-21\tS 1\t1\u00a0234,5", 1234.5),
        ("2025-12-21;S1;1.234,5", 1234.5),
    ],
)
def test_dialects_are_found_beside_columns_of_text(row, value):
    dialect = detect_dialect(["Level log", row, row])
    cells = dialect.split(row)
    assert (len(cells), dialect.number(cells[1]), dialect.number(cells[2])) == (3, None, value)


FRAGMENTS = [
    *'0123456789.,;\t \n\n\r"-+eE#:\0\xa0',
    "nan",
    "inf",
    "1e999",
    "1e-320",
    "time",
    "ms",
    "Sample rate",
    "dt=",
    "10:00:01",
    "Number Of Channels:",
    "Oscilloscope Data File",
]
junk = st.lists(st.sampled_from(FRAGMENTS), max_size=30).map("".join)


@given(
    edits=st.lists(st.tuples(st.integers(0, 500), st.integers(0, 60), junk), max_size=5),
    rows=st.integers(0, 20),
    rate_hz=st.none() | st.just(1000.0),
)
@settings(max_examples=200)
@pytest.mark.filterwarnings("error")
def test_any_text_is_read_consistently_or_refused(read, edits, rows, rate_hz):
    text = table_text(VALUES[:, :rows])
    for place, length, inserted in edits:
        text = text[:place] + inserted + text[place + length :]
    try:
        recording = read(text, rate_hz=rate_hz)
    except InputError:
        return
    last = list(recording.blocks(7))[-1]
    assert recording.read_all().shape == (recording.channels, recording.samples)
    assert last.first_sample + last.samples.shape[1] == recording.samples + recording.missing
