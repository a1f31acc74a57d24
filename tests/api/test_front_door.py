import doctest
import json
import re
import subprocess
import sys
from datetime import datetime
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import railwatch
from tests.api.signals import RATE_HZ, command, tonal
from tests.support.environment import ROOT
from tests.support.recordings import comtrade_parts, table_text, write_comtrade


def types(result):
    return [finding.type for finding in result.findings]


@pytest.mark.parametrize(
    "name", ["", ".api.reading", ".api.analysing", ".api.result", ".plugin", ".testing"]
)
def test_the_examples_of_public_names_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(
        import_module(f"railwatch{name}"), optionflags=doctest.ELLIPSIS
    )
    assert (failed, attempted > 0) == (0, True)


def test_the_python_page_runs(tmp_path, monkeypatch, record):
    record("receiver.wav", 0.3, seconds=10)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/start/python.md").read_text("utf-8")
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, attempted > 5) == (0, True)


def test_importing_railwatch_loads_no_library():
    code = "import sys, railwatch; print({'numpy', 'pydantic', 'msgspec'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_path_a_recording_an_array_and_the_command_agree(record):
    path = record("low.wav", 0.3)
    recording = railwatch.read(path)
    printed = json.loads(command("analyze", "trc", path, "--carrier", 480, "--json").stdout)
    assert [finding["type"] for finding in printed["findings"]] == ["level_low"]
    for source in (path, str(path), recording, recording.samples()):
        result = railwatch.analyze("trc", source, rate_hz=RATE_HZ, carrier_hz=480)
        assert result.to_dict() == printed


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda x, t=t: x.astype(t) for t in ("f2", "f8", ">f4", "g", "i2", "i8")),
        lambda x: x.tolist(),
        lambda x: pd.Series(x),
        lambda x: pd.DataFrame({"u": x, "other": 0}),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: np.asfortranarray(np.outer(x, [1, 0])),
    ],
)
def test_any_real_array_is_taken_as_it_stands(convert):
    result = railwatch.analyze("trc", convert(1000 * tonal(0.8)), rate_hz=RATE_HZ, scale=0.001)
    assert (result.mark, result.to_dict()["level_v"]) == ("sound", pytest.approx(0.8, rel=0.02))


def test_masked_samples_are_a_fault_of_the_data():
    volts = np.ma.masked_array(tonal(0.8, 10))
    volts[8000:9000] = np.ma.masked
    assert types(railwatch.analyze("trc", volts, rate_hz=RATE_HZ)) == ["data_invalid"]


def test_samples_keep_their_times_across_a_gap(tmp_path):
    values = np.arange(400.0)[None]
    rows = [*range(100), *range(300, 400)]
    (tmp_path / "gap.csv").write_text(table_text(values, header="time (s),u", rows=rows))
    expected = np.where(np.isin(values, rows), values, np.nan).T
    np.testing.assert_array_equal(railwatch.read(tmp_path / "gap.csv").samples(), expected)


@pytest.mark.parametrize(
    ("source", "keywords", "told"),
    [
        (np.ones(9), {"rate_hz": None}, "needs rate_hz"),
        (np.ones(9), {"rate_hz": np.nan}, "needs rate_hz"),
        (np.ones(9), {"rate_hz": "fast"}, "rate_hz: expected a valid number"),
        (np.ones(9, complex), {}, "real numbers, found ndarray of complex128"),
        (None, {}, "found NoneType"),
        ([[1, 2], [3]], {}, "real numbers"),
        ([], {}, r"found \(0,\)"),
        (np.ones((2, 500)), {}, "transpose"),
        (np.ones((9, 2, 2)), {}, "shaped"),
        (np.ones(9), {"min_level_v": -1}, "min_level_v: expected greater than 0"),
        (np.ones(9), {"scale": "x"}, "scale: expected a valid number"),
        (np.ones(9), {"inputs": 2}, "no channel 2"),
        (np.ones(9), {"from_s": 5}, "choose nothing"),
        (np.ones(9), {"from_s": -1}, "zero or more"),
        (np.ones(9), {"from_s": 2, "to_s": 1}, "before"),
        (np.ones(9), {"from_s": 1.7e9}, "no clock"),
        ("absent.wav", {}, "absent.wav"),
    ],
)
def test_bad_input_is_an_input_error(source, keywords, told):
    with pytest.raises(railwatch.InputError, match=told):
        railwatch.analyze("trc", source, **{"rate_hz": RATE_HZ} | keywords)


def test_a_result_suits_a_notebook(record):
    result = railwatch.analyze("trc", record("<b>.wav", 0.3))
    assert len(repr(result)) < 300
    assert "Low receiver level" in result._repr_html_()
    assert "&lt;b&gt;.wav" in result._repr_html_()
    assert pd.DataFrame(result.table())["level_v"].median() == pytest.approx(0.3, rel=0.02)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_part_is_judged_alone_and_keeps_the_recordings_times(record):
    path = record("falls.wav", 0.8, 0.8, 0.3, 0.3)
    first = railwatch.analyze("trc", path, to_s=11.5)
    assert (first.mark, first.to_dict()["duration_s"]) == ("sound", 11.5)
    later = command("analyze", "trc", path, "--from-s", 13.25, "--to-s", 99, "--json")
    later = json.loads(later.stdout)
    (finding,) = later["findings"]
    assert (finding["type"], later["duration_s"]) == ("level_low", 10.75)
    assert 13.25 <= finding["start_s"] < finding["end_s"] <= 24


def test_a_part_by_the_recordings_clock(tmp_path):
    path = write_comtrade(tmp_path, *comtrade_parts(tonal(0.8, 10)[None], "BINARY"))
    start = datetime.fromtimestamp(railwatch.read(path).start_s + 4).isoformat()
    said = json.loads(command("analyze", "trc", path, "--from-s", start, "--json").stdout)
    assert (said["judgement"]["from_s"], said["judgement"]["to_s"]) == (4, 10)


def test_a_loggers_table_is_taken_by_section(tmp_path):
    rows = [f"{s},{name},{v}" for s in range(0, 600, 50) for name, v in (("A", 0.8), ("B", 0.3))]
    (path := tmp_path / "log.csv").write_text("\n".join(["time,section,level_v", *rows]))
    assert railwatch.analyze("level", path, section="A").mark == "sound"
    said = json.loads(command("analyze", "level", path, "--section", "B", "--json").stdout)
    assert [finding["type"] for finding in said["findings"]] == ["level_low"]
