import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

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
        ("", "expected a header"),
        ("time,section,volts\n2025-01-01,A,1\n", "found no level_v"),
        ("time,section,level_v\n", "no readings"),
        ("time,section,level_v\n2025-01-01,A,0,5\n", "line 2 has more cells"),
        ("time,section,level_v\nsoon,A,0.5\n", "line 2: expected a time, found 'soon'"),
        ("time,section,level_v\n10:30,A,0.5\n", "line 2: expected a time"),
        ("time,section,level_v\n03/04/2025,A,0.5\n", "--date-order"),
        ("time,section,level_v\n1,A,0.5\n2,A,0.5\n", "--time-unit"),
        ("PK\x03\x04", "save its sheet as CSV"),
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
