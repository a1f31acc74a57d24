"""Proposed limits, the journal, the monthly report and the forecast's page."""

import json
import time
from datetime import date, datetime

import pytest
from click.testing import CliRunner
from openpyxl import load_workbook

from railwatch.history.cells import DAY_S, HOUR_S
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import Action, Window
from railwatch_services.cli import cli
from railwatch_services.history.past import Past
from tests.history.rig import episode_of, result_of
from tests.support.batches import write_line

FORMULA = '=HYPERLINK("x";"<b>1</b>")'
MARCH_S = datetime(2026, 3, 2).timestamp()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three days. 3P reads 1 V but for two faults and some work; its neighbour dies after a day."""
    folder = tmp_path_factory.mktemp("papers")
    trc = [{"id": "trc", "kind": "trc"}]
    _, line = write_line(folder, {FORMULA: trc, "3P": trc, "5P": trc}, "main")
    levels_v = {10: 0.35, 30: 0.6, 40: 0.45}
    past = Past([line], folder / "data", 90)
    for hour in range(72):
        start_s = MARCH_S + hour * HOUR_S
        past.accept(result_of(start_s, levels_v.get(hour, 1.0), length_s=HOUR_S - 60))
        past.accept(result_of(start_s + HOUR_S - 60, 0.05 + hour / 1000, length_s=60))
        if hour < 24:
            past.accept(result_of(start_s, 0.45, FORMULA, length_s=HOUR_S))
    past.close()
    log = AlertLog(folder / "data/alerts.sqlite")
    for number, hour, minutes in ((1, 10, 10), (2, 30, 30)):
        at_s = MARCH_S + hour * HOUR_S
        closed = Action("closed", "Ivan", at_s + number * HOUR_S, FORMULA)
        ended = {"last_seen_s": at_s + HOUR_S, "cleared_s": at_s + HOUR_S}
        episode = episode_of("level_low", at_s, id=number, closed=closed.signature, **ended)
        log.save_episode(episode)
        log.add_action(number, Action("acknowledged", "Olha", at_s + 60 * minutes))
        log.add_action(number, closed)
    log.save_episode(episode_of("decline", time.time(), id=3))
    work_s = MARCH_S + 40 * HOUR_S
    log.save_window(Window(1, "main", "3P", work_s, work_s + HOUR_S, "Ivan", "New bond"))
    log.commit()
    log.close()
    return folder


def railwatch(folder, command, *more, status=0):
    place = "--config", folder / "main.yaml", "--data-dir", folder / "data"
    result = CliRunner().invoke(cli, [command, *map(str, (*place, *more))])
    assert result.exit_code == status, (result.output, result.exception)
    return result.output


def rows_of(sheet):
    header, *rows = sheet.values
    assert "f" not in {cell.data_type for row in sheet.iter_rows() for cell in row}
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_limits_come_from_sound_days_and_are_never_looser_than_the_norm(folder):
    weak, sound, unseen = json.loads(railwatch(folder, "baseline", "--json"))["channels"]
    names = "level_v", "min_level_v", "max_level_v", "alerts", "alerts_under_norm"
    assert [sound[name] for name in names] == [1.0, 0.8, 1.2, 2, 1]
    assert [weak[name] for name in names] == [0.45, 0.4, 0.54, 0, 0]
    assert [unseen[name] for name in names] == [None, 0.4, None, 0, 0]


def test_the_journal_ticks_only_the_days_that_it_saw(folder, tmp_path):
    span = "--from", "2026-03-02", "--to", "2026-03-04", "--out", tmp_path / "journal.xlsx"
    railwatch(folder, "journal", *span)
    book = load_workbook(tmp_path / "journal.xlsx")
    rows = rows_of(book.active)
    assert [row["Section"] for row in rows] == [FORMULA, "3P", "5P"] * 3
    assert [row["Result"] for row in rows[::3]] == ["Within the norm", "No data", "No data"]
    names = "Level", "Lowest", "Residual", "Trains", "Result"
    assert [[row[name] for name in names] for row in rows[1::3]] == [
        [1, 0.35, 0.073, 24, "Outside the norm"],
        [1, 0.45, 0.097, 24, "See the remarks"],
        [1, 1, 0.121, 24, "Within the norm"],
    ]
    assert rows[4]["Date"].date() == date(2026, 3, 3)
    assert rows[4]["Remarks"].endswith("(№ 2); Maintenance: New bond")

    railwatch(folder, "journal", *span)
    book.properties.lastModifiedBy = "A technician"
    book.save(tmp_path / "journal.xlsx")
    assert "would overwrite" in railwatch(folder, "journal", *span, status=2)


def test_peoples_text_stays_text_in_every_format_and_language(folder, tmp_path):
    span = "--from", "2026-03-02", "--to", "2026-03-02", "--language", "uk"
    for name in ("journal.csv", "journal.html"):
        railwatch(folder, "journal", *span, "--out", tmp_path / name)
    assert "\"'=HYPERLINK(" in (tmp_path / "journal.csv").read_text("utf-8-sig")
    page = (tmp_path / "journal.html").read_text("utf-8")
    assert "&lt;b&gt;1" in page
    assert ">0,35<" in page
    assert "Журнал вимірювань" in page


def test_the_monthly_report_counts_failures_and_times_the_answers(folder, tmp_path):
    railwatch(folder, "monthly", "--month", "2026-03", "--out", tmp_path / "march.xlsx")
    by_cause, by_section, found, weakest, due, about = load_workbook(tmp_path / "march.xlsx")
    assert [list(row.values())[1:] for row in rows_of(by_cause)] == [[2, 0, 2, 20, 1.5]]
    assert [row["Section"] for row in rows_of(by_section)] == ["3P"]
    assert [(row["Cause found"], row["Failures"]) for row in rows_of(found)] == [(FORMULA, 2)]
    assert [(row["Section"], row["Lowest hour"]) for row in rows_of(weakest)] == [
        ("3P", 0.35),
        (FORMULA, 0.45),
    ]
    assert [row["Alert"] for row in rows_of(due)] == [3]
    assert any("cover only 4 %" in str(row[0]) for row in about.values)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (("--from", "2026-03-05", "--to", "2026-03-02", "--out", "j.csv"), "after --from"),
        (("--from", "March", "--to", "2026-03-02", "--out", "j.csv"), "a time such as"),
        (("--from", "2026-03-01", "--to", "2026-03-02", "--out", "j.pdf"), "ending in .xlsx"),
        (("--from", "1", "--to", "2", "--out", "j.csv", "--data-dir", "docs"), "no alert log"),
    ],
)
def test_a_journal_that_cannot_be_made_says_why(folder, more, said):
    assert said in railwatch(folder, "journal", *more, status=2)


def test_the_forecasts_page_has_a_date_and_a_chart_for_each_section(tmp_path):
    rows = [
        f"{MARCH_S + day * DAY_S:.0f},{name},{0.8 - fall * day + 0.002 * (day * 7 % 3):.3f}"
        for day in range(41)
        for name, fall in (("<i>1P", 0.005), ("3P", 0), ("5P", 0))
    ]
    (tmp_path / "log.csv").write_text("\n".join(["time,section,level_v", *rows]))
    arguments = [
        "forecast",
        str(tmp_path / "log.csv"),
        "--json",
        "--report",
        str(tmp_path / "r.html"),
    ]
    first, *_ = json.loads(CliRunner().invoke(cli, arguments).stdout)["sections"]
    page = (tmp_path / "r.html").read_text("utf-8")
    assert first["days_to_limit"] == pytest.approx(40, abs=5)
    assert "&lt;i&gt;1P: Declining, 2026-05-" in page
    assert page.count("<figure") == 3
