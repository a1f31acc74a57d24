"""Makes command-line flags from a kind's settings, so that each option is declared once."""

from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
import yaml
from pydantic.fields import FieldInfo

from railwatch.analysis.kind import Flag, Settings
from railwatch.api.analysing import checked_settings


def flags_for(model: type[Settings]) -> list[click.Option]:
    """Return one option per setting. The model, not click, converts and checks the values."""
    return [_option(name, field) for name, field in model.model_fields.items()]


def settings_from_flags(model: type[Settings], values: dict[str, Any]) -> Settings:
    """Build the settings from the flags that were given."""
    given = {name: values[name] for name in model.model_fields if values[name] is not None}
    return checked_settings(model, given, lambda name: _flag(name, model.model_fields[name]))


def _flag(name: str, field: FieldInfo) -> str:
    named = [item.name for item in field.metadata if isinstance(item, Flag)]
    return named[0] if named else f"--{name.replace('_', '-')}"


def _option(name: str, field: FieldInfo) -> click.Option:
    flag, description = _flag(name, field), field.description or ""
    if not field.is_required() and field.default not in (None, (), {}):
        description += f"  [default: {field.default}]" if field.default_factory is None else ""
    types = (field.annotation, *get_args(field.annotation))
    if bool in types:
        return click.Option([f"{flag}/--no-{flag[2:]}", name], default=None, help=description)
    choices = [value for kind in types if get_origin(kind) is Literal for value in get_args(kind)]
    value_type: click.ParamType = click.STRING
    metavar: str | None = "NUMBER" if float in types or int in types else "TEXT"
    if choices:
        value_type, metavar = click.Choice(choices), None
    elif Path in types:
        value_type, metavar = click.Path(exists=True, dir_okay=False, path_type=Path), "FILE"
    elif any(get_origin(kind) in (dict, tuple, list) for kind in types):
        value_type, metavar = click.types.FuncParamType(_structured), "YAML"
    return click.Option([flag, name], type=value_type, metavar=metavar, help=description)


def _structured(text: str) -> object:
    try:
        return yaml.load(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise click.BadParameter("expected a list, [1, 2], or a table, {a: 1}") from error
