import json

import pytest
from click.testing import CliRunner

from railwatch_services.cli import cli
from railwatch_services.page.logins.users import Users
from tests.support.desk import AWKWARD, TOKEN
from tests.support.environment import free_port
from tests.support.receivers import Hooks


@pytest.fixture
def work(served):
    def run(*arguments, status=0, **environment):
        defaults = {"RAILWATCH_URL": served.url, "RAILWATCH_TOKEN": TOKEN, "COLUMNS": "200"}
        result = CliRunner().invoke(cli, ["work", *arguments], env=defaults | environment)
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_the_list_is_ranked_in_text_json_and_csv(work, tmp_path):
    text = work()
    assert text.index("1. Critical: Break") < text.index("2. Warning: Ballast")
    for part in (AWKWARD, "limit 1 Ω·km", "Likely cause", "Check first", "Track (П)", "Due"):
        assert part in text
    assert "Імовірна причина" in work("--language", "uk")
    assert [item["id"] for item in json.loads(work("--json", "--crew", "east"))] == [1]
    work("--csv", str(tmp_path / "work.csv"))
    assert len((tmp_path / "work.csv").read_text(encoding="utf-8-sig").splitlines()) == 3
    assert work("--section", "7P") == "Nothing awaits work.\n"


def test_a_crew_acknowledges_and_closes(work):
    assert "Acknowledged by east" in work("acknowledge", "2", "--by", "east")
    assert "Cause found: [red]Bond" in work("close", "2", "--cause", "[red]Bond", "--by", "east")
    assert "Break" not in work()
    assert "closed already" in work("close", "2", "--cause", "Bond", "--by", "west", status=2)


def test_a_crew_plans_and_ends_a_window(work, served):
    plan = ("plan-window", "--hours", "2", "--reason", "New bonds", "--by", "west")
    assert "--section or --whole-line" in work(*plan, status=2)
    assert "Window 1: main, =3P" in work("--section", "=3P", *plan)
    assert "New bonds (west)" in work("windows")
    served.play(1)
    assert served.do(served.bench.paged) == [(AWKWARD, "ballast_low")]
    work("--url", served.url, "end-window", "1", "--by", "Ivan")
    assert work("windows") == "No maintenance is planned.\n"
    assert "New bonds (west); ended by Ivan" in work("windows", "--all")


def test_mistakes_are_named_without_repeating_a_secret(work):
    refused = work("acknowledge", "1", "--by", "east", status=2, RAILWATCH_TOKEN="5ecret")
    assert "set RAILWATCH_TOKEN" in refused
    assert "no alerts service answers" in work("--url", f"http://127.0.0.1:{free_port()}", status=2)
    with Hooks() as other:
        assert "is not an alerts service's" in work("--url", other.url, status=2)
        refused += work("--url", other.url.replace("//", "//user:5ecret@"), status=2)
    assert "5ecret" not in refused


def test_a_login_signs_with_its_own_name_and_the_record_is_shown(work, served):
    Users(served.bench.folder).add("Олена", "crew", "пароль: довгий")
    login = {"RAILWATCH_USER": "олена", "RAILWATCH_PASSWORD": "пароль: довгий"}
    work("acknowledge", "2", "--by", "somebody else", "--note", "By 14:00", **login)
    work("close", "2", "--cause", "Bond", "--by", "east")
    *_, first, second = work("record", "2").splitlines()
    assert first.endswith("acknowledged by Олена: By 14:00")
    assert second.endswith("closed by east: Bond")
    assert "is wrong" in work("acknowledge", "1", status=2, **login | {"RAILWATCH_PASSWORD": "x"})
