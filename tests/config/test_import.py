import datetime

import pytest
from click.testing import CliRunner
from openpyxl import Workbook

from railwatch.config import load_line
from railwatch_services.cli import cli

HEADER = "section;kind;Start, km;End, km;inputs;scale;carrier;junction;crew;next;Notes"
ROWS = [
    "010;trc;104,2;104+950;1;2,5;480;;east;null;rusty # rail",
    ";ALSN;;;2;50;25;;;;",
    "null;trc;104,95;105,1;3;;580;yes;=1+1;;",
    '"3-5: {СП}";traction;105,1;106;4-5;"1,5; 2";;no;east;;',
]


def run_import(path, *more):
    out = path.with_name("line.yaml")
    arguments = ["import", str(path), "--line", "south", "--out", str(out), *more]
    return CliRunner().invoke(cli, arguments), out


def table(folder, lines, encoding="utf-8"):
    (folder / "table.csv").write_text("\r\n".join(lines), encoding=encoding)
    return folder / "table.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1251", "utf-16"])
def test_a_table_as_a_spreadsheet_saves_it_becomes_the_line_it_means(tmp_path, encoding):
    result, out = run_import(table(tmp_path, ["Станція Південна", "", HEADER, *ROWS], encoding))
    assert result.exit_code == 0, result.output
    first, second, third = load_line(out).sections
    assert [first.id, second.id, third.id] == ["010", "null", "3-5: {СП}"]
    assert (first.start_km, first.end_km, first.next) == (104.2, 104.95, ("null",))
    assert [(c.id, c.inputs, c.scale, c.settings.carrier_hz) for c in first.channels] == [
        ("trc", (1,), (2.5,), 480),
        ("alsn", (2,), (50,), 25),
    ]
    assert (second.junction, second.crew, third.junction) == (True, "=1+1", False)
    assert (third.channels[0].inputs, third.channels[0].scale) == ((4, 5), (1.5, 2))
    text = out.read_text(encoding="utf-8")
    assert "  # rusty # rail\n" in text
    assert "СП" in text


def workbook(folder, rows):
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Circuits")
    for row in [["section", "kind", "start_km", "end_km", "inputs"], *rows]:
        sheet.append(row)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def test_a_workbook_is_read_from_whichever_sheet_has_the_table(tmp_path):
    result, out = run_import(workbook(tmp_path, [[7, "traction", 0.1 + 0.2, 1, 1.2]]))
    assert result.exit_code == 0, result.output
    (section,) = load_line(out).sections
    assert (section.id, section.start_km, section.channels[0].inputs) == ("7", 0.3, (1, 2))


def test_what_a_spreadsheet_made_of_a_cell_is_not_taken_in_silence(tmp_path):
    rows = [[datetime.date(2026, 5, 3), "trc", 1, 2, 1], [], ["5П", "trc", 2, 3, "=E2+1"]]
    result, _ = run_import(workbook(tmp_path, rows))
    assert "row 2, section: found the date 2026-05-03" in result.output
    assert "row 4, inputs: expected a valid integer" in result.output


def test_every_mistake_is_named_by_its_row_and_nothing_is_written(tmp_path):
    lines = [
        "section,kind,start_km,end_km,inputs,keying_hz",
        "1P,trc,1,2,1,8",
        "1P,alsn,1,2.5,2,8",
        "",
        "3P,tcr,2,3,3,",
        "5P,trc,4,3,4,80",
        ",trc,5,6,5,",
        "7P,trc,six,,6,",
    ]
    result, out = run_import(table(tmp_path, lines))
    assert result.exit_code == 2
    assert not out.exists()
    assert [
        line.split(": ")[-2 if i else 2] for i, line in enumerate(result.output.splitlines())
    ] == [
        "row 3, end_km",
        "row 3, keying_hz",
        "row 5, kind",
        "row 6, end_km",
        "row 6, keying_hz",
        "row 7, section",
        "row 8, end_km",
        "row 8, start_km",
    ]
    assert "found 2.5, but row 2 has 2" in result.output


def test_an_unknown_column_is_refused_until_it_is_ignored(tmp_path):
    path = table(
        tmp_path, ["section,kind,start_km,end_km,keyng_hz", "1P,trc,1,2,8", "3P,trc,2,3,8"]
    )
    assert "'keyng_hz', is unknown; did you mean keying_hz?" in run_import(path)[0].output
    result, _ = run_import(path, "--ignore", "keyng_hz")
    assert "warning: row 3: 1P (trc) and 3P (trc) share input 1" in result.output


def test_only_its_own_file_is_replaced(tmp_path):
    path = table(tmp_path, [HEADER, *ROWS])
    _, out = run_import(path)
    assert run_import(path)[0].exit_code == 0
    out.write_bytes(out.read_bytes().split(b"\n", 1)[1])
    assert "would overwrite" in run_import(path)[0].output


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "empty"),
        (b"PK\x03\x04 cut short", "not a whole XLSX"),
        (b"\xd0\xcf\x11\xe0", "old XLS"),
        (b"section,kind\n1P,trc", "found no start_km, end_km"),
        (b"section,kind,start_km,end_km\n1P,trc,1,5,2,5", "row 2 has more cells"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(tmp_path, data, said):
    (tmp_path / "table").write_bytes(data)
    result, _ = run_import(tmp_path / "table")
    assert result.exit_code == 2
    assert said in result.output
