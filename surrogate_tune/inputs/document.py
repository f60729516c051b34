"""A YAML file being validated: every error names the file, line, key, value found and what is allowed."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from surrogate_tune.errors import BadValue, InputError, Key, brief, unknown
from surrogate_tune.inputs.mapping import plain_data
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.options import scalar
from surrogate_tune.inputs.text import read_text
from surrogate_tune.inputs.words import Words, choices_in, keys_in
from surrogate_tune.inputs.yaml import parse_yaml

Model = TypeVar("Model", bound=BaseModel)

_MAX_ERRORS = 8
_SHAPES = {"dict_type": "mapping", "model_type": "mapping", "list_type": "list", "tuple_type": "list"}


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

    @classmethod
    def of(cls, mapping: Mapping[str, Any]) -> "Document":
        """Its paths resolve against the working folder."""
        document = cls(None, "config", Path.cwd())
        with document.at():
            document.data = plain_data(mapping)
        return document

    def error(self, key: Key, message: str) -> InputError:
        if any(key[: len(changed)] == changed for changed in self.overridden):
            where = "--set"
        else:
            known = (self.lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.lines)
            line = next(known, None)
            where = self.source if line is None else f"{self.source}, line {line}"
        path = ".".join(brief(str(step)) for step in key)
        return InputError(f"{where}: {path}: {message}" if key else f"{where}: {message}")

    def respell(self, words_at: Callable[[Key], Words]) -> None:
        """Put our keys and choices in our spelling, so that all later code sees the clean file."""
        moved: dict[Key, Key] = {}

        def respelled(value: Any, old: Key, new: Key) -> Any:
            moved[old] = new
            if isinstance(value, str):
                text = words_at(new).respell(value)
                return value if text == value else text
            if type(value) in (list, tuple):
                return type(value)(respelled(item, (*old, i), (*new, i)) for i, item in enumerate(value))
            if not isinstance(value, dict):
                return value
            keys, written = words_at(new).keys, dict[Any, Any]()
            for name in value:
                proper = ours(name, keys) if isinstance(name, str) else name
                proper = name if proper == name else proper  # an unquoted key stays `Plain`
                if (first := written.setdefault(proper, name)) is not name:
                    line = self.lines.get((*old, first))
                    place = f" on line {line}" if line else ""
                    raise self.error(
                        (*old, name), f"the key '{proper}' appears twice, also as '{first}'{place}"
                    )
            return {
                proper: respelled(value[name], (*old, name), (*new, str(proper)))
                for proper, name in written.items()
            }

        self.data = respelled(self.data, (), ())
        self.lines = {moved.get(key, key): line for key, line in self.lines.items()}
        self.overridden = [moved.get(key, key) for key in self.overridden]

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
        return BadValue(unknown("key", key[-1], keys_in(model, key[:-1])), *key)
    if kind == "missing":
        return BadValue("is required", *key)
    if kind == "literal_error" and isinstance(detail["input"], str):
        return BadValue(unknown("value", detail["input"], choices_in(model, key)), *key)
    expected = f"should be a {_SHAPES[kind]}" if kind in _SHAPES else str(cause or detail["msg"])
    if kind == "model_type":
        expected += f" with keys among {', '.join(keys_in(model, key))}"
    return BadValue(f"found {shown(detail['input'])}, but it {expected.removeprefix('Input ')}", *key)


def shown(value: Any) -> str:
    """A value as an error message quotes it."""
    if value is None:
        return "nothing"
    if isinstance(value, int) and value.bit_length() > 1024:  # Python refuses to print the longest
        return "a number of over 300 digits"
    return brief(f"'{value}'" if isinstance(value, str) else json.dumps(scalar(value), default=str))
