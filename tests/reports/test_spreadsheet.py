import csv

import numpy as np
import pytest

from railwatch.analysis.results import Measurement
from railwatch.reports import write_csv
from railwatch.reports.spreadsheet import save_rows


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_measurements_export_with_every_column(analysis_of, tmp_path):
    rows = [
        Measurement(0.0, 1.6, {"code": "зелений", "durations_s": [0.35, 0.12]}),
        Measurement(1.6, 3.2, {"code": None, "current_a": np.float64(-2.5), "ok": True}),
        Measurement(3.2, 4.8, {"current_a": float("nan")}),
    ]
    write_csv(tmp_path / "rows.csv", analysis_of(rows=rows))
    assert read(tmp_path / "rows.csv") == [
        ["start_s", "end_s", "code", "durations_s", "current_a", "ok"],
        ["0.0", "1.6", "зелений", "[0.35, 0.12]", "", ""],
        ["1.6", "3.2", "", "", "-2.5", "true"],
        ["3.2", "4.8", "", "", "", ""],
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+A1", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_text_never_becomes_a_formula(tmp_path, text):
    save_rows(tmp_path / "rows.csv", [text], [[text]])
    assert read(tmp_path / "rows.csv") == [[f"'{text}"]] * 2
