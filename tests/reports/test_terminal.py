import io
import subprocess
import sys

import numpy as np
import pytest
from rich.console import Console

from railwatch.analysis.results import Finding
from railwatch.analysis.summary import Summary, Table
from railwatch.reports import print_account, print_summary

LOW = Finding("low", "warning", 1, 2, "It is 1.9 A.", measured=1.9, limit=2, unit="A")
LOWER = Finding("low", "warning", 3, 5, "It is 1.2 A.", measured=1.2, limit=2, unit="A")
BURST = Finding("burst", "critical", 4, 4.15, "A burst.", cause="power")
TRAIN = Finding("train", "info", 0, 1, "A train passed.")


def printed(show, content, encoding="utf-8"):
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    show(Console(file=screen, width=100), content)
    return screen.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("findings", "summary", "verdict"),
    [
        ([], Summary(""), "✓ No fault found"),
        ([TRAIN], Summary(""), "✓ No fault found"),
        ([], Summary("", conclusive=False), "? Could not be judged"),
        ([LOW], Summary("", conclusive=False), "! Needs attention"),
        ([LOW, BURST], Summary(""), "✕ Fault: act now"),
        ([BURST], Summary("", outcome="fail", verdict="FAIL"), "✕ FAIL"),
        ([], Summary("", outcome="pass", verdict="PASS"), "✓ PASS"),
        ([LOW], Summary("", outcome="pass", verdict="PASS"), "! Needs attention"),
        ([], Summary("", outcome="incomplete", verdict="UNFINISHED"), "? UNFINISHED"),
        ([], Summary("", {"health": 0.0}), "! Needs attention"),
        ([LOW], Summary("", language="uk"), "! Потребує уваги"),
    ],
)
def test_the_verdict_comes_first(analysis_of, findings, summary, verdict):
    assert printed(print_summary, analysis_of(findings, summary)).splitlines()[1] == verdict


def test_bad_data_is_neither_a_sound_track_nor_a_faulty_one(analysis_of):
    samples = np.random.default_rng(0).normal(0, 0.1, 4000)
    samples[2000:2100] = np.nan
    text = printed(print_summary, analysis_of(samples=samples))
    assert "? No fault found, but part of the recording could not be judged" in text
    assert text.count("Samples are NaN") == 1


def test_actions_come_most_urgent_first_with_the_worst_figure(analysis_of):
    text = printed(print_summary, analysis_of([TRAIN, LOW, LOWER, BURST]))
    assert "1. Critical: Title of burst.power (4.000–4.150 s)" in text
    assert "2. Warning: Title of low (2 times; the worst at 3.0–5.0 s)" in text
    assert "It is 1.2 A." in text
    assert "Remedy for low" in text
    assert "A train passed." in text
    assert "Remedy for train" not in text


def test_markup_and_escapes_stay_text():
    name = "[/bold] [red]x :smile: \x1b[2J"
    summary = Summary(name, facts=[(name, name)], tables=[Table(name, [name], [[name]])])
    text = printed(print_account, summary)
    assert text.count("[/bold] [red]x :smile: �[2J") == 6


def test_a_national_code_page_loses_only_the_signs_it_lacks():
    summary = Summary("Колія: 2 Ω", tables=[Table("Table", ["a"], [["1"]])])
    assert "Колія: 2 ?" in printed(print_account, summary, "cp1251")


def test_long_tables_are_cut_or_left_to_the_report():
    rows = [[f"row{index}"] for index in range(100)]
    tables = [Table("Shown", ["a"], rows), Table("Hidden", ["a"], rows, in_terminal=False)]
    text = printed(print_account, Summary("", tables=tables))
    assert "40 more rows" in text
    assert "Hidden" not in text


def test_importing_reports_loads_no_drawing_library():
    code = "import sys, railwatch.reports; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
