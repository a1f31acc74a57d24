"""Commas and letters that do not show, and what `check` warns of."""

import pytest
from click.testing import CliRunner

from railwatch.names import look_alikes
from railwatch.simulation import DEMO_LINE
from railwatch_services.cli import cli


def section(name="1П", km="start_km: 1, end_km: 2", channel="kind: trc, inputs: 1", crew="ШЧ-1"):
    return f"  - {{id: {name}, {km}, crew: {crew}, channels: [{{id: r, {channel}}}]}}\n"


def following(name="3П", km="start_km: 2, end_km: 3", channel="kind: trc, inputs: 2"):
    return section() + section(name, km, channel)


@pytest.fixture
def check(tmp_path):
    def check(sections):
        path = tmp_path / "line.yaml"
        head = "version: 1\nline: south\ncrews: [{id: ШЧ-1}, {id: ШНС}]\nsections:\n"
        path.write_text(head + sections, encoding="utf-8")
        return CliRunner().invoke(cli, ["check", str(path)])

    return check


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        (section(channel="kind: trc, settings: {max_level_v: 1,3}"), "comma in 1,3 ends"),
        (section(channel="kind: trc, settings: {min_level_v: 0,05, max_level_v: 1,05}"), "as 0.05"),
        (section(km="start_km: -1,5, end_km: 2"), "as -1.5"),
        (section(channel="kind: trc, scale: 2,5e-3"), "as 2.5e-3"),
        (section(channel="kind: trc, scale: [2,5]"), "the comma makes 2,5 two numbers"),
        (section(channel="kind: trc, scale: '2,5'"), "write decimals with a point"),
        (section(channel="kind: traction, inputs: '1,2'"), "write a list in brackets"),
        (section(name="1, 3СП"), "comma in 1, 3СП ends the value; put such text in quotes"),
        (section(crew="ШНC"), "looks like 'ШНС', but has Latin 'C' in place of Cyrillic 'С'"),
        (section(channel="kind: trс"), "Cyrillic 'с' in place of Latin 'c'"),
        (section(channel="kind: trc, sсale: 2"), "mean scale? It has Cyrillic 'с'"),
    ],
)
def test_a_hidden_cause_is_named_with_its_line(check, sections, said):
    result = check(sections)
    assert result.exit_code == 2
    assert said in result.output
    assert "line.yaml:5:" in result.output


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        (section("3СП") + following("3CП")[len(section()) :], "'3СП' and '3CП' look alike"),
        (following("1 П"), "the second has an extra space"),
        (following(channel="kind: trc, collector: mаin"), "collectors 'main' and 'mаin' look"),
        (following(channel="kind: trc"), "1П (r) and 3П (r) share input 1 of collector main"),
        (following(km="start_km: 1.8, end_km: 3"), "1П and 3П overlap by 200 m on track 1"),
        (following(km="start_km: 1.2, end_km: 1.3"), "overlap by 100 m"),
    ],
)
def test_a_slip_is_one_warning(check, sections, said):
    result = check(sections)
    assert result.exit_code == 0
    assert said in result.output
    assert "1 warning(s)" in result.output


@pytest.mark.parametrize(
    "sections",
    [
        following(),
        following(km="start_km: 1, end_km: 2, track: 2"),
        following(channel="kind: trc, inputs: 1, collector: east"),
        following(channel="kind: trc, inputs: 1, file: other.wav"),
        following(channel="kind: traction, inputs: [2,3]"),
    ],
)
def test_what_is_ordinary_gets_no_warning(check, sections):
    assert check(sections).output.endswith("no mistakes\n")


def test_the_shipped_lines_get_no_warning():
    result = CliRunner().invoke(cli, ["check", str(DEMO_LINE), "deploy/lines"])
    assert result.exit_code == 0
    assert "warning" not in result.output


def test_names_that_people_tell_apart_are_not_alike():
    assert look_alikes(["1П", "IП", "1-3СП", "13СП", "ЧАП", "НАП", "1П"]) == []
    assert look_alikes(["3-5СП", "10П", "З–5CП", "1OП"]) == [["3-5СП", "З–5CП"], ["10П", "1OП"]]
