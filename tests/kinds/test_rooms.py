"""Nothing outside the kinds names one."""

import ast

from railwatch.kinds import KIND_NAMES
from tests.support.environment import ROOT

# These are everyday words as well, such as a dictionary's key.
COMMON_WORDS = {"level", "contact", "phase"}
# The kinds, and the name under which release 1 documented a module of one.
EXEMPT = (ROOT / "libs/railwatch/kinds", ROOT / "libs/railwatch/alsn")
PACKAGES = {path.name for path in EXEMPT[0].iterdir()}


def mentions(source):
    names = set(KIND_NAMES) - COMMON_WORDS
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            metrics = tuple(f"railwatch_{name}_" for name in KIND_NAMES)
            if node.value in names or node.value.startswith(metrics):
                yield node.value
        elif isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                parts = f"{prefix}{alias.name}".split(".")
                if parts[:2] == ["railwatch", "kinds"] and PACKAGES.intersection(parts[2:3]):
                    yield ".".join(parts)


def test_no_code_outside_the_kinds_imports_or_names_one():
    found = {
        str(path.relative_to(ROOT)): named
        for top in ("libs", "services")
        for path in (ROOT / top).rglob("*.py")
        if not any(path.is_relative_to(folder) for folder in EXEMPT)
        and (named := list(mentions(path.read_text("utf-8"))))
    }
    assert found == {}


def test_each_way_of_naming_one_is_seen():
    source = "from railwatch.kinds import trc, load_kind\nimport railwatch.kinds.shots\nx = 'alsn'"
    assert list(mentions(source)) == ["railwatch.kinds.trc", "railwatch.kinds.shots", "alsn"]
