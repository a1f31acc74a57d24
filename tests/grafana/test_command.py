import json

import pytest
from click.testing import CliRunner

from railwatch_services.cli import cli
from railwatch_services.grafana.dashboards import build_dashboards
from tests.support.grafana import MockGrafana

UIDS = [f"railwatch-{name}" for name in ("network", "line", "section", "maintenance", "platform")]


@pytest.fixture
def grafana():
    with MockGrafana() as server:
        yield server


def run(*arguments, token=None):
    environment = {"RAILWATCH_GRAFANA_TOKEN": token, "RAILWATCH_GRAFANA": None}
    return CliRunner().invoke(cli, ["grafana", *map(str, arguments)], env=environment)


def test_pushing_again_restores_ours_and_leaves_the_rest(grafana):
    first = run("--url", grafana.url, token=grafana.token)
    assert first.stdout.split() == [f"{grafana.url}/d/{uid}" for uid in UIDS]
    pushed = dict(grafana.dashboards)
    grafana.dashboards |= {"railwatch-line": {"title": "edited"}, "theirs": {"title": "theirs"}}
    assert run("--url", grafana.url, token=grafana.token).stdout == first.stdout
    assert grafana.dashboards == pushed | {"theirs": {"title": "theirs"}}
    assert list(grafana.folders) == ["railwatch"]


def test_a_login_in_the_address_works_and_is_not_printed(grafana):
    result = run("--url", grafana.url.replace("//", f"//admin:{grafana.token}@"), "--folder", "ops")
    assert (list(grafana.dashboards), list(grafana.folders)) == (UIDS, ["ops"])
    assert grafana.token not in result.output


@pytest.mark.parametrize(("down", "token", "cause"), [(False, "stale", "401"), (True, "t", "502")])
def test_a_failure_names_its_cause(grafana, down, token, cause):
    grafana.down = down
    result = run("--url", grafana.url, token=token)
    assert result.exit_code == 1
    assert f"cannot push to Grafana at {grafana.url}: it answered {cause}" in result.stderr


def test_written_files_are_the_same_dashboards(tmp_path):
    for _ in range(2):
        assert run("--write", tmp_path / "new", "--datasource", "ours").exit_code == 0
    texts = {file.name: file.read_text("utf-8") for file in (tmp_path / "new").iterdir()}
    expected = {f"{board['uid']}.json": board for board in build_dashboards("ours")}
    assert {name: json.loads(text) for name, text in texts.items()} == expected
    assert all('"uid": "ours"' in text and "railwatch-prom" not in text for text in texts.values())


def test_unusable_options_are_refused(grafana):
    for arguments, cause in (
        ([], "--url"),
        (["--url", grafana.url], "RAILWATCH_GRAFANA_TOKEN"),
        (["--url", grafana.url, "--datasource", "My Prometheus"], "not a name"),
    ):
        result = run(*arguments)
        assert (result.exit_code, cause in result.stderr) == (2, True)
