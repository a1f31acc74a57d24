"""Runs the command line in this process."""

import json

import pytest
from click.testing import CliRunner

from railwatch_services.cli import cli


def railwatch(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def analyze(*arguments):
    result = railwatch("analyze", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


def refusal(*arguments):
    result = railwatch(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    return " ".join(result.stderr.split())
