"""Writes the JSON Schemas of results and of a line's file from the source: `make schemas`."""

import json
from pathlib import Path

import msgspec

from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.config import LineConfig
from railwatch.kinds import KIND_NAMES, load_kind

DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def result_schema():
    schema = msgspec.json.schema(Result)
    schema["$defs"]["Result"]["properties"]["version"] = {"const": RESULT_VERSION}
    return DIALECT | schema


def line_schema():
    schema = LineConfig.model_json_schema()
    parts = schema["$defs"]
    del parts["Settings"]
    channel = parts["ChannelConfig"]
    fields = channel["properties"]
    fields["kind"] = {"enum": sorted(KIND_NAMES)}
    fields["settings"] = {"type": ["object", "null"]}
    for name in ("inputs", "scale"):
        fields[name] = {"anyOf": [fields[name]["items"], fields[name]]}
    channel["allOf"] = []
    for name in sorted(KIND_NAMES):
        settings = load_kind(name).settings.model_json_schema()
        parts |= settings.pop("$defs", {})
        channel["allOf"].append(
            {
                "if": {"properties": {"kind": {"const": name}}},
                "then": {"properties": {"settings": settings}},
            }
        )
    return DIALECT | schema


SCHEMAS = {"result.schema.json": result_schema, "line.schema.json": line_schema}

if __name__ == "__main__":
    for file_name, build in SCHEMAS.items():
        text = json.dumps(build(), indent=1, ensure_ascii=False)
        Path(__file__).with_name(file_name).write_text(text + "\n", "utf-8")
