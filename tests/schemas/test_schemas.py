import json
import threading

import jsonschema
import msgspec
import pytest
import yaml

from railwatch.config import load_line
from railwatch.simulation import DEMO_LINE
from railwatch_services.collector.sources import SourceOptions, open_source
from railwatch_services.embedded.channels import LineChannels
from schemas.generate import SCHEMAS
from tests.support.environment import ROOT

LINES = [DEMO_LINE, *sorted((ROOT / "deploy" / "lines").glob("*.yaml"))]


def validator(name):
    return jsonschema.Draft202012Validator(json.loads((ROOT / "schemas" / name).read_text("utf-8")))


@pytest.mark.parametrize("name", SCHEMAS)
def test_the_committed_schema_is_what_make_schemas_writes(name):
    assert validator(name).schema == json.loads(json.dumps(SCHEMAS[name]()))


@pytest.mark.parametrize("path", LINES, ids=lambda path: path.name)
def test_the_shipped_lines_load_and_fit_the_schema_until_a_setting_is_misspelt(path):
    load_line(path)
    content = yaml.safe_load(path.read_text("utf-8"))
    validator("line.schema.json").validate(content)
    content["sections"][0]["channels"][0]["settings"] = {"carier_hz": 50}
    assert not validator("line.schema.json").is_valid(content)


def test_the_demo_lines_results_fit_the_schema():
    line, schema = load_line(DEMO_LINE), validator("result.schema.json")
    channels = LineChannels(line)
    source = SourceOptions(simulate=True, realtime=False, duration_s=12)
    results = [r for b in open_source(line, source, threading.Event()) for r in channels.process(b)]
    assert any(result.findings for result in results)
    for result in results:
        schema.validate(json.loads(msgspec.json.encode(result)))
