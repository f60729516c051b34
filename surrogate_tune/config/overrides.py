"""`--set key.path=value`."""

from collections.abc import Callable, Collection
from copy import deepcopy
from typing import Any

from surrogate_tune.errors import InputError, Key
from surrogate_tune.inputs.document import Document
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.text import tidy
from surrogate_tune.inputs.words import Words
from surrogate_tune.inputs.yaml import parse_yaml

# What a bare value stands for, once a key is set beside it.
_SHORTHANDS = {"problem": "name", "algorithm": "name", "tuner": "name", "budget": "evaluations"}


def override(document: Document, assignment: str, words_at: Callable[[Key], Words]) -> None:
    """The document need not be respelled yet: which keys are ours depends on what is set."""
    path, equals, text = assignment.partition("=")
    parts = path.strip().split(".")
    if not equals or not all(parts):
        raise InputError(f"--set: found '{assignment}', but it should be key.path=value")
    container: Any = document.data
    key: Key = ()  # as the document spells it
    proper: Key = ()  # as we do
    while True:
        names = words_at(proper).keys
        step: Any = (
            _name(container, parts, names)
            if isinstance(container, dict)
            else _position(container, parts, key)
        )
        key, proper = (*key, step), (*proper, ours(step, names) if isinstance(step, str) else step)
        if not parts:
            break
        inner = container[step] if isinstance(container, list) else container.get(step)
        if inner is None:
            inner = {"name": "repeat"} if proper == ("tuner",) else {}
            document.overridden.append(key)
        elif not isinstance(inner, dict | list) and proper[0] in _SHORTHANDS:
            inner = {_SHORTHANDS[str(proper[0])]: inner}
        elif proper[:-1] == ("parameters",) and isinstance(inner, list) and not parts[0].isdecimal():
            inner = {"values": inner}
        container[step] = container = deepcopy(inner)
    container[step] = parse_yaml(tidy(text), f"--set {path}")[0]
    document.overridden.append(key)


def _name(mapping: dict[Any, Any], parts: list[str], names: Collection[str]) -> Any:
    """Takes the next key off `parts`. A parameter's name may itself hold dots."""
    count = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in mapping), 1)
    name = ours(".".join(parts.pop(0) for _ in range(count)), names)
    return next((key for key in mapping if isinstance(key, str) and ours(key, names) == name), name)


def _position(container: Any, parts: list[str], key: Key) -> int:
    where = ".".join(map(str, key)) or "the config"
    if not isinstance(container, list):
        raise InputError(f"--set: {where} is a single value, so it has no key '{parts[0]}'")
    if not parts[0].isdecimal() or int(parts[0]) >= len(container):
        raise InputError(
            f"--set: {where} is a list; found '{parts[0]}', but it takes 0 to {len(container) - 1}"
        )
    return int(parts.pop(0))
