"""Reads a YAML file into a model, and reports each mistake with its place."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from railwatch.errors import InputError
from railwatch.names import appearance, difference
from railwatch.recordings.text import decode_text

MAX_DOCUMENT_BYTES = 16 << 20
_MAX_VALUES = 2_000_000
_MAX_DEPTH = 32
_MISTAKES_SHOWN = 12

_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

Place = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)


class MistakeBelow(ValueError):
    """Raised by a model's validator to point at one of the model's own parts."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


def load_document(path: Path, model: type[Model]) -> Model:
    """Read the file. Validators find its folder under "folder" in their context."""
    try:
        root = _parse(_read_text(path))
        content = _Flattener().flatten(root)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe_syntax_error(path, error)) from error
    except (InputError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from error
    try:
        return model.model_validate(content, context={"folder": path.parent})
    except ValidationError as error:
        found = list(mistakes_of(error, model))
        shown = [_describe(path, root, *mistake) for mistake in found[:_MISTAKES_SHOWN]]
        if len(found) > len(shown):
            shown.append(f"and {len(found) - len(shown)} more")
        raise InputError("\n".join(shown)) from error


def mistakes_of(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[Place, str]]:
    """Yield the place of each mistake, and what is wrong there."""
    for mistake in _root_causes(error):
        cause = mistake.get("ctx", {}).get("error")
        place: Place = mistake["loc"] + (cause.place if isinstance(cause, MistakeBelow) else ())
        if mistake["type"] == "missing":
            yield place, "this key is required"
        elif mistake["type"] == "extra_forbidden":
            yield place, unknown_key(str(place[-1]), _model_at(model, place[:-1]))
        else:
            yield place, expectation(mistake)


def expectation(mistake: Mapping[str, Any]) -> str:
    """Word one of pydantic's errors as what was expected and what was found."""
    if mistake["type"] == "value_error":
        return str(mistake["ctx"]["error"])
    message = re.sub(r", unable to .*| or instance of \w+", "", mistake["msg"])
    message = re.sub(r"^\w+ should (be|have)", "expected", message)
    message = re.sub(r"^\w+ should match pattern", "expected text that matches", message)
    message = re.sub(r"valid (tuple|frozenset)", "list", message)
    message = message.replace("valid dictionary", "set of keys")
    found = mistake["input"]
    if isinstance(found, dict | list):
        return message.replace(" after validation", "")
    hint = ""
    if _DECIMAL_COMMA.fullmatch(str(found)):
        is_count = mistake["type"] == "int_parsing"
        hint = " (write a list in brackets)" if is_count else " (write decimals with a point)"
    return f"{message}, found {'nothing' if found is None else repr(found)[:80]}{hint}"


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(str(error.strerror)) from error
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(f"larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    # Text pasted from a web page or a word processor has these where its author sees spaces.
    return re.sub("[\u00a0\u202f]", " ", decode_text(data))


def _parse(text: str) -> yaml.Node:
    depth = 0
    # The composer recurses in C, so the depth is checked before it runs.
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > _MAX_DEPTH:
            raise InputError(f"nested deeper than {_MAX_DEPTH} levels")
    root: yaml.Node | None = yaml.compose(text, _Loader)
    if root is None:
        raise InputError("the file is empty")
    return root


class _Flattener:
    """Leaves scalars as text for the model: to YAML, section 010 is 8 and NO is false."""

    def __init__(self) -> None:
        self._values = 0

    def flatten(self, node: yaml.Node, depth: int = 0) -> Any:
        self._values += 1
        if self._values > _MAX_VALUES or depth > _MAX_DEPTH:
            raise InputError(f"expands to more than {_MAX_VALUES:,} values, or contains itself")
        if isinstance(node, yaml.SequenceNode):
            return [self.flatten(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        assert isinstance(node, yaml.ScalarNode)
        if not node.style and node.value in ("", "~", "null"):
            return None
        return int(node.value) if _PLAIN_INTEGER.fullmatch(node.value) else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for (_, before), (key, value) in pairwise(node.value if node.flow_style else ()):
            _refuse_stray_comma(before, key, value)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in given:
                problem = "expected a key that is plain text, and used only once here"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            given[key.value] = self.flatten(value, depth)
        if isinstance(given.get("<<"), dict):
            inherited: dict[str, Any] = given.pop("<<")
            return inherited | given
        return given


def _refuse_stray_comma(before: yaml.Node, key: yaml.Node, value: yaml.Node) -> None:
    """Inside braces a comma ends a value, and what follows it becomes a key with nothing in it."""
    if not all(isinstance(node, yaml.ScalarNode) for node in (before, key, value)):
        return
    if _is_split_number(before, key):
        meant = f"write decimals with a point, as {before.value}.{key.value}"
        found = f"{before.value},{key.value}"
    elif not value.value and not key.value.isidentifier() and not _is_quoted(before):
        meant, found = "put such text in quotes", f"{before.value}, {key.value}"
    else:
        return
    problem = f"inside braces, the comma in {found[:80]} ends the value; {meant}"
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=before.start_mark)


def _is_quoted(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and bool(node.style)


def _is_split_number(first: yaml.Node, second: yaml.Node) -> bool:
    if not (isinstance(first, yaml.ScalarNode) and isinstance(second, yaml.ScalarNode)):
        return False
    touch = second.start_mark.index == first.end_mark.index + 1
    return touch and bool(_DECIMAL_COMMA.match(f"{first.value},{second.value}"))


def _describe_syntax_error(path: Path, error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or "not valid YAML"
    if "tab character" in problem or "cannot start any token" in problem:
        problem += "; indent with spaces, and quote text that starts with a sign such as @ or %"
    elif "escape" in problem:
        problem += "; put a Windows path in single quotes"
    mark = error.problem_mark
    return f"{path}:{mark.line + 1}:{mark.column + 1}: {problem}" if mark else f"{path}: {problem}"


def _root_causes(error: ValidationError) -> list[Mapping[str, Any]]:
    """Leave out "too short" for a list whose only fault is that its items were refused."""
    return [
        item
        for item in error.errors()
        if item["type"] != "too_short" or len(item["input"]) < item["ctx"]["min_length"]
    ]


def _describe(path: Path, root: yaml.Node, place: Place, text: str) -> str:
    line, node = _find(root, place)
    trail = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place)
    return f"{path}:{line}: {trail.lstrip('.') or 'the file'}: {text}{_hint(root, node, text)}"


def _hint(root: yaml.Node, node: yaml.Node, text: str) -> str:
    """Point to a cause that does not show: a name that only looks right, or a comma in a list."""
    if isinstance(node, yaml.ScalarNode) and "one of" in text:
        shape, offered = appearance(node.value), re.findall(r"\w+", text)
        for name in dict.fromkeys([*offered, *_scalars(root)]):
            if shape and name != node.value and appearance(name) == shape:
                return f" (it looks like {name!r}, but has {difference(node.value, name)})"
    lists = [value for _, value in node.value] if isinstance(node, yaml.MappingNode) else [node]
    for items in (each.value for each in lists if isinstance(each, yaml.SequenceNode)):
        for first, second in pairwise(items):
            if _is_split_number(first, second):
                return f" (in brackets, the comma makes {first.value},{second.value} two numbers)"
    return ""


def _scalars(node: yaml.Node) -> Iterator[str]:
    if isinstance(node, yaml.ScalarNode):
        yield node.value
    else:
        for item in node.value:
            yield from _scalars(item[1] if isinstance(item, tuple) else item)


def unknown_key(key: str, model: type[BaseModel] | None) -> str:
    """Say which of the model's keys was probably meant."""
    if model is None:
        return "unknown key"
    listed = f"expected one of {', '.join(model.model_fields)}"
    return f"unknown key; {suggestion(key, model.model_fields) or listed}"


def suggestion(name: str, known: Iterable[str]) -> str | None:
    """Ask whether a close name was meant. A difference that the eye misses is spelt out."""
    for close in difflib.get_close_matches(name, list(known), n=1):
        hidden = appearance(name) == appearance(close) and not name.isascii()
        return f"did you mean {close}?" + (f" It has {difference(name, close)}" if hidden else "")
    return None


def _model_at(model: type[BaseModel], place: Place) -> type[BaseModel] | None:
    for step in place:
        if isinstance(step, str):
            annotation = model.model_fields[step].annotation if step in model.model_fields else None
            inner = [
                candidate
                for candidate in (annotation, *get_args(annotation))
                if isinstance(candidate, type) and issubclass(candidate, BaseModel)
            ]
            if not inner:
                return None
            model = inner[0]
    return model


def _find(node: yaml.Node, place: Place) -> tuple[int, yaml.Node]:
    """Return the line of a place, and what is written there."""
    line: int = node.start_mark.line
    for step in place:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            node = node.value[step]
            line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if key.value == step:
                    node, line = value, key.start_mark.line
    return line + 1, node
