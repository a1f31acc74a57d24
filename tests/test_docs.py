import re
import shlex

import click
import pytest

from railwatch_services.cli import cli
from tests.support.environment import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def unknown_words(words):
    """Walk down the commands as far as the words go, and return what no command takes."""
    command, context = cli, click.Context(cli)
    while isinstance(command, click.Group) and words and words[0][0].islower():
        name, *words = words
        if not (command := command.get_command(context, name)):
            return [name]
    if isinstance(command, click.Group) and words and words[0].isupper():
        return []
    known = {
        flag for each in command.get_params(context) for flag in each.opts + each.secondary_opts
    }
    return [word for word in words if word.startswith("--") and word.split("=")[0] not in known]


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@every_page
def test_quoted_commands_and_their_flags_exist(page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^ *|\$ |`|\| )railwatch ([^`|#\n]+)", text, re.MULTILINE):
        assert not unknown_words(shlex.split(line)), line


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
