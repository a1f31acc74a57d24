"""The dashboards' structure. Their queries run in tests/deploy/test_stack.py."""

import itertools
import json
import re

import pytest

from railwatch.kinds import all_kinds
from railwatch.wording import LANGUAGES, Text
from railwatch_services.grafana.dashboards import build_dashboards, panels_of

DASHBOARDS = {dashboard["uid"]: dashboard for dashboard in build_dashboards()}
every_dashboard = pytest.mark.parametrize("uid", DASHBOARDS)


def variables_of(uid):
    return {variable["name"] for variable in DASHBOARDS[uid]["templating"].get("list", ())}


@every_dashboard
def test_panels_fit_the_grid_without_overlapping(uid):
    taken = set()
    for panel in panels_of(DASHBOARDS[uid]):
        x, y, width, height = map(panel["gridPos"].get, "xywh")
        cells = set(itertools.product(range(x, x + width), range(y, y + height)))
        assert x + width <= 24, panel["title"]
        assert not cells & taken, panel["title"]
        taken |= cells


@every_dashboard
def test_only_its_own_variables_are_used(uid):
    used = set(re.findall(r"\$\{?([a-zA-Z]\w*)", json.dumps(DASHBOARDS[uid])))
    assert used == variables_of(uid)


def test_links_set_every_variable_of_their_dashboard_encoded():
    links = re.findall(r'"/d/([\w-]+)\?([^"]*)"', json.dumps(DASHBOARDS))
    assert {uid for uid, _ in links} == {"railwatch-line", "railwatch-section"}
    for uid, query in links:
        assert set(re.findall(r"var-(\w+)=\$\{[\w.]+\.\1:percentencode\}", query)) == variables_of(
            uid
        )


def test_every_gauge_of_every_trackside_kind_is_plotted():
    panels = panels_of(DASHBOARDS["railwatch-section"])
    queries = " ".join(target["expr"] for panel in panels for target in panel.get("targets", ()))
    patterns = "|".join(re.findall(r'__name__=~"([^"]+)"', queries))
    gauges = [
        f"railwatch_{kind.name}_{gauge}"
        for kind in all_kinds()
        if kind.trackside
        for gauge in kind.gauges
    ]
    assert [gauge for gauge in gauges if not re.fullmatch(patterns, gauge)] == []


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_another_language_changes_the_words_and_no_query(language):
    def expressions(board):
        return [target["expr"] for p in panels_of(board) for target in p.get("targets", ())]

    boards = {board["uid"]: board for board in build_dashboards(language=language)}
    assert boards.pop("railwatch-platform")["title"] == "Railwatch: platform"
    for uid, board in boards.items():
        assert expressions(board) == expressions(DASHBOARDS[uid])
        for panel, english in zip(board["panels"], DASHBOARDS[uid]["panels"], strict=True):
            if panel["type"] != "row":
                assert panel["title"] != english["title"]
                assert panel["description"] != english["description"]
            if panel["type"] == "table":
                shown = set(panel["transformations"][-1]["options"]["renameByName"].values())
                matchers = [each["matcher"] for each in panel["fieldConfig"]["overrides"]]
                assert {m["options"] for m in matchers if m["id"] == "byName"} <= shown
    assert Text("False occupancy")[language] in json.dumps(boards, ensure_ascii=False)
