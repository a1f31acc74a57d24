"""No output overwrites a recording, an input or another output."""

import os

import pytest

import railwatch
from tests.api.signals import command, tonal
from tests.support.recordings import comtrade_parts, table_text, write_comtrade


@pytest.fixture
def folder(tmp_path, record, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.wav", "b.wav", "misnamed.html", "out/b.html"):
        record(name, 0.8, seconds=2)
    (tmp_path / "table.csv").write_text(table_text(tonal(0.8, 1)[None], header="time (s),u"))
    write_comtrade(tmp_path, *comtrade_parts(tonal(0.8, 2)[None], "ASCII"))
    (tmp_path / "soft.html").symlink_to("b.wav")
    os.link("b.wav", "hard.html")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("analyze alsn --report a.wav b.wav", "a recording"),
        ("analyze trc b.wav --report misnamed.html", "a recording"),
        ("analyze trc b.wav --csv table.csv", "a recording"),
        ("analyze hump b.wav --calibration a.wav --report a.wav", "the input a.wav"),
        ("analyze trc record.cfg --csv record.DAT", "the input"),
        ("analyze trc b.wav --report soft.html", "the input b.wav"),
        ("analyze trc b.wav --report hard.html", "the input b.wav"),
        ("analyze trc b.wav --report new --csv out/../new", "the other output new"),
        ("batch trc b.wav --out out", "a recording"),
    ],
)
def test_a_command_refuses_and_changes_nothing(folder, line, told):
    before, refused = contents(folder), command(*line.split())
    assert (refused.exit_code, f"would overwrite {told}" in refused.stderr) == (2, True)
    assert contents(folder) == before


def test_python_refuses_too(folder):
    with pytest.raises(railwatch.InputError, match="would overwrite a recording"):
        railwatch.analyze("trc", "b.wav").report("a.wav")


def test_earlier_outputs_are_replaced(folder):
    for scale in (1, 1.125):
        outputs = "--report", "r.html", "--csv", "r.csv"
        assert command("analyze", "trc", "b.wav", "--scale", scale, *outputs).exit_code == 0
    assert "1.125" in (folder / "r.html").read_text("utf-8")
