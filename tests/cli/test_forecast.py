import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner
from openpyxl import Workbook

from railwatch_services.cli import cli

START = datetime(2025, 3, 1, 6, tzinfo=UTC)
SECTIONS = ["1П", "010", "[b]2/4, СП"]


def readings(hours_apart=12, days=60):
    """Return rows in which the last section is 30 days from its limit."""
    random = np.random.default_rng(1)
    hours = np.arange(days * 24, -1, -hours_apart)[::-1]
    for hour in hours.tolist():
        rain = 0.8 if hour // 24 % 13 in (5, 6) else 1
        fair = [0.9, 0.7, 0.4 + (days + 30 - hour / 24) * 0.45 / (days + 30)]
        for section, level in zip(SECTIONS, fair, strict=True):
            yield START + timedelta(hours=hour), section, level * rain * random.normal(1, 0.004)


def table(rows, time=datetime.isoformat, separator=",", decimal=".", header="time,section,level_v"):
    lines = [header.replace(",", separator)]
    for moment, section, level in rows:
        cells = time(moment), f'"{section}"', f"{level:.4f}".replace(".", decimal)
        lines.append(separator.join(cells))
    return "\n".join(lines) + "\n"


def run(tmp_path, text, *options, encoding="utf-8"):
    path = tmp_path / "log.csv"
    path.write_bytes(text.encode(encoding))
    return CliRunner().invoke(cli, ["forecast", str(path), *options])


def outlook(tmp_path, text, *options, **saved):
    result = run(tmp_path, text, "--json", *options, **saved)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def days(answer):
    return {entry["section"]: entry["days_to_limit"] for entry in answer["sections"]}


EXPECTED = {SECTIONS[2]: pytest.approx(30, rel=0.1), "010": None, "1П": None}


def test_the_most_urgent_section_comes_first(tmp_path):
    answer = outlook(tmp_path, table(readings()))
    assert list(days(answer).items()) == list(EXPECTED.items())
    assert answer["warnings"] == []
    assert SECTIONS[2] in run(tmp_path, table(readings())).stdout


@pytest.mark.parametrize(
    "time",
    [
        lambda moment: moment.strftime("%d.%m.%Y %H:%M"),
        lambda moment: moment.strftime("%d/%m/%y %H:%M:%S"),
        lambda moment: f"{moment.month}/{moment.day}/{moment:%Y %I:%M %p}",
        lambda moment: moment.strftime("%Y/%m/%d %H:%M"),
        lambda moment: moment.strftime("%d-%b-%Y %H:%M"),
        lambda moment: moment.strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda moment: f"{moment.timestamp():.0f}",
        lambda moment: f"{moment.timestamp() * 1000:.0f}",
        lambda moment: f"{moment.timestamp() / 86400 + 25569:.5f}".replace(".", ","),
    ],
)
def test_every_way_of_writing_the_time_gives_the_same(tmp_path, time):
    expected = outlook(tmp_path, table(readings()))
    assert outlook(tmp_path, table(readings(), time, ";", ",")) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_every_way_of_saving_gives_the_same(tmp_path, encoding, separator):
    text = table(reversed([*readings()]), separator=separator, header="Time, Section ,Level (V),")
    text = f"Журнал вимірювань\n\n{text}{separator * 3}\n\n".replace("\n", "\r\n")
    assert outlook(tmp_path, text, encoding=encoding) == outlook(tmp_path, table(readings()))


def test_readings_under_trains_are_left_out_and_a_dead_section_is_not(tmp_path):
    rows = [(t, s, 0.05 if n % 7 == 0 else v) for n, (t, s, v) in enumerate(readings(6))]
    assert days(outlook(tmp_path, table(rows))) == EXPECTED
    dead = [(t, s, 0.02 if s == "1П" and (t - START).days > 55 else v) for t, s, v in rows]
    assert days(outlook(tmp_path, table(dead))) == EXPECTED | {"1П": 0}


def test_lasting_dips_are_intermittent_and_single_readings_are_not(tmp_path):
    def dips(moment, section):
        return moment.day % 5 == 0 and moment.hour in {"1П": (12, 14), "010": (12,)}.get(
            section, ()
        )

    rows = [(t, s, 0.5 if dips(t, s) else v) for t, s, v in readings(2)]
    sections = outlook(tmp_path, table(rows))["sections"]
    assert [(entry["status"], entry["deepest_dip_v"]) for entry in sections] == [
        ("declining", None),
        ("intermittent", 0.5),
        ("steady", None),
    ]


def test_a_weekly_log_is_enough(tmp_path):
    assert days(outlook(tmp_path, table(readings(7 * 24, days=210)))) == EXPECTED


def test_a_short_log_is_unknown(tmp_path):
    answer = outlook(tmp_path, table([*readings()][:12]))
    assert {entry["status"] for entry in answer["sections"]} == {"unknown"}
    assert "3 section(s) cannot be judged" in answer["warnings"][0]


def test_a_few_bad_rows_are_named(tmp_path):
    answer = outlook(tmp_path, table(readings()) + "2025-04-01,010,\n2025-04-01,010,high\n")
    assert days(answer) == EXPECTED
    assert "line 366: expected a level in volts, found 'high'" in answer["warnings"][0]
    assert "line 365 has no level" in answer["warnings"][1]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "empty"),
        ("time,section,reading\n2025-01-01,A,1\n", "found no level_v"),
        ("time,section,level_v\n", "no readings"),
        ("time,section,level_v\n2025-01-01,A,0,5\n", "row 2 has more cells"),
        ("time,section,level_v\nsoon,A,0.5\n", "line 2: expected a time, found 'soon'"),
        ("time,section,level_v\n10:30,A,0.5\n", "line 2: expected a time"),
        ("time,section,level_v\n03/04/2025,A,0.5\n", "--date-order"),
        ("time,section,level_v\n1,A,0.5\n2,A,0.5\n", "--time-unit"),
        ("PK\x03\x04", "not a whole XLSX workbook"),
    ],
)
def test_an_unusable_log_is_refused_with_the_cause(tmp_path, text, told):
    result = run(tmp_path, text, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert told in result.stderr


def test_plain_numbers_are_read_once_their_unit_is_given(tmp_path):
    text = table(readings(), lambda moment: f"{(moment - START) / timedelta(hours=1):g}")
    assert days(outlook(tmp_path, text, "--time-unit", "h")) == EXPECTED


def test_names_in_another_code_page_are_not_garbled_in_silence(tmp_path):
    text = table((time, "Köln", level) for time, name, level in readings() if name == "010")
    assert "--encoding" in outlook(tmp_path, text, encoding="cp1252")["warnings"][0]
    assert days(outlook(tmp_path, text, "--encoding", "cp1252", encoding="cp1252")) == {
        "Köln": None
    }


def daily(days=60):
    return [[moment, section, level] for moment, section, level in readings(24, days)]


def same_days(tmp_path, text, *options):
    """Return the warnings of a log that must give the clean one's forecast."""
    answer, clean = outlook(tmp_path, text, *options), days(outlook(tmp_path, table(daily())))
    assert days(answer) == clean | {SECTIONS[2]: pytest.approx(clean[SECTIONS[2]], abs=2)}
    assert [entry["status"] for entry in answer["sections"]] == ["declining", "steady", "steady"]
    return " ".join(answer["warnings"])


@pytest.mark.parametrize("row", [2, 92, 179, 182, 180])
@pytest.mark.parametrize("factor", [100, 10, 1.6])
def test_one_wild_level_changes_nothing_and_is_named(tmp_path, row, factor):
    rows = daily()
    rows[row][2] *= factor
    assert f"line {row + 2} " in same_days(tmp_path, table(rows))


def test_a_low_slip_is_left_out_but_a_low_last_level_is_never_called_steady(tmp_path):
    rows = daily()
    rows[120][2] = 0.3
    assert "line 122 " in same_days(tmp_path, table(rows))
    rows[180][2] = 0.3
    answer = outlook(tmp_path, table(rows))
    assert {entry["section"]: entry["status"] for entry in answer["sections"]}["1П"] == "unknown"
    assert "measure again: line 182 " in answer["warnings"][0]


@pytest.mark.parametrize("row", [0, 95, 182])
@pytest.mark.parametrize("by_days", [-365, 30, 3650])
def test_one_wild_date_changes_nothing(tmp_path, row, by_days):
    rows = daily()
    rows[row][0] += timedelta(by_days)
    warnings = same_days(tmp_path, table(rows))
    assert f"line {row + 2} " in warnings or (row, by_days) == (0, 30)


@pytest.mark.parametrize("order", [list, reversed, sorted])
def test_days_and_months_that_a_spreadsheet_swapped_are_put_back(tmp_path, order):
    rows = [[t.replace(month=t.day, day=t.month) if t.day <= 12 else t, *r] for t, *r in daily()]
    text = table(order(rows), lambda moment: moment.strftime("%d.%m.%Y"))
    assert "Day and month were swapped" in same_days(tmp_path, text)


def test_a_monthly_log_keeps_its_dates(tmp_path):
    rows = [(datetime(2025, month, 1), "A", 0.9 - 0.02 * month) for month in range(1, 13)]
    assert "swapped" not in str(outlook(tmp_path, table(rows))["warnings"])


@pytest.mark.parametrize("from_day", [20, 44, 55])
@pytest.mark.parametrize("factor", [1.06, 1.25])
def test_another_meter_that_lifts_all_levels_hides_no_decline(tmp_path, from_day, factor):
    rows = [(t, s, v * factor if (t - START).days >= from_day else v) for t, s, v in daily()]
    assert "another meter" in same_days(tmp_path, table(rows))


def test_a_name_typed_in_another_alphabet_is_the_same_section(tmp_path):
    rows = [(t, s.replace("С", "C") if (t - START).days > 52 else s, v) for t, s, v in daily()]
    assert "Latin 'C' in place of Cyrillic 'С'" in same_days(tmp_path, table(rows))


@pytest.mark.parametrize(
    ("header", "per_volt", "options"),
    [
        ("Date;Time;Track circuit;Level (mV);Norm (mV)", 1000, []),
        ("Дата;Время;Рельсовая цепь;Напряжение, В;Норма, В", 1, []),
        ("Дата;Час;Рейкове коло;Напруга, мВ;Норма", 1000, []),
        (
            "date;time;Abschnitt;U;min_level_v",
            1,
            ["--column=section=Abschnitt", "--column=level=U"],
        ),
    ],
)
def test_a_journal_gives_each_section_its_own_limit(tmp_path, header, per_volt, options):
    lines = [header]
    for moment, section, level in daily():
        size = per_volt * (30 if section == SECTIONS[2] else 1)
        limit = 0.75 if section == "010" else 0.4
        lines.append(f"{moment:%d.%m.%Y;%H:%M};{section};{level * size:.3f};{limit * size:g}")
    answer = outlook(tmp_path, "\n".join(lines), *options)
    assert days(answer) == EXPECTED | {"010": 0}
    assert [entry["limit_v"] for entry in answer["sections"]] == pytest.approx([0.75, 12, 0.4])


def test_a_workbook_gives_the_same(tmp_path):
    book = Workbook()
    for row in (["Journal"], ["Date", "Section", "Level, V"], *daily()):
        book.active.append([c.replace(tzinfo=None) if isinstance(c, datetime) else c for c in row])
    book.save(path := tmp_path / "log.xlsx")
    answer = CliRunner().invoke(cli, ["forecast", str(path), "--json"]).stdout
    assert days(json.loads(answer)) == EXPECTED
