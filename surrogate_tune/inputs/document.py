"""A YAML file being validated: every error names the file, line, key, value found and what is allowed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from surrogate_tune.errors import BadValue, InputError, Key, unknown
from surrogate_tune.inputs.options import scalar
from surrogate_tune.inputs.text import read_text
from surrogate_tune.inputs.yaml import parse_yaml

Model = TypeVar("Model", bound=BaseModel)

_MAX_ERRORS = 8
_SHAPES = {"dict_type": "mapping", "model_type": "mapping", "list_type": "list", "tuple_type": "list"}


def key_path(key: Key) -> str:
    return ".".join(map(str, key))


@dataclass
class Document:
    data: Any
    source: str
    folder: Path
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: list[Key] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Document":
        data, lines = parse_yaml(read_text(path), str(path))
        if data is None:
            raise InputError(f"{path}: is empty")
        return cls(data, str(path), path.absolute().parent, lines)

    def error(self, key: Key, message: str) -> InputError:
        if any(key[: len(changed)] == changed for changed in self.overridden):
            where = "--set"
        else:
            known = (self.lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.lines)
            line = next(known, None)
            where = self.source if line is None else f"{self.source}, line {line}"
        return InputError(f"{where}: {key_path(key)}: {message}" if key else f"{where}: {message}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Locate any `BadValue` raised inside, whose key is relative to this one."""
        try:
            yield
        except BadValue as bad:
            raise self.error(key + bad.key, str(bad)) from None

    def parse(self, model: type[Model], data: Any, *key: str | int) -> Model:
        """Validate `data`, which stands at `key`."""
        try:
            return model.model_validate(data, context={"folder": self.folder})
        except ValidationError as invalid:
            # A misspelt key also shows as a missing one, so it is named first.
            details = sorted(invalid.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
            located = [explain(model, detail) for detail in details[:_MAX_ERRORS]]
            messages = [str(self.error(key + bad.key, str(bad))) for bad in located]
            raise InputError("\n".join(messages)) from None


def explain(model: type[BaseModel], detail: ErrorDetails) -> BadValue:
    """One of pydantic's findings in our words."""
    key, kind = detail["loc"], detail["type"]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, BadValue):
        return BadValue(str(cause), *key, *cause.key)
    if kind == "extra_forbidden":
        return BadValue(unknown("key", key[-1], _keys_at(model, key[:-1])), *key)
    if kind == "missing":
        return BadValue("is required", *key)
    if kind == "literal_error" and isinstance(detail["input"], str):
        allowed = str(detail["ctx"]["expected"]).replace(" or ", ", ").replace("'", "").split(", ")
        return BadValue(unknown("value", detail["input"], allowed), *key)
    expected = f"should be a {_SHAPES[kind]}" if kind in _SHAPES else str(cause or detail["msg"])
    return BadValue(f"found {shown(detail['input'])}, but it {expected.removeprefix('Input ')}", *key)


def shown(value: Any) -> str:
    """A value as an error message quotes it."""
    if value is None:
        return "nothing"
    text = f"'{value}'" if isinstance(value, str) else json.dumps(scalar(value), default=str)
    return text if len(text) <= 80 else text[:77] + "..."


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    for part in key:
        if part in model.model_fields:
            model = _model_within(model.model_fields[str(part)].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
