"""`--set key.path=value`."""

from copy import deepcopy
from typing import Any

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.document import Document
from surrogate_tune.inputs.yaml import parse_yaml

# What a bare value stands for, once a key is set beside it.
_SHORTHANDS = {"problem": "name", "algorithm": "name", "tuner": "name", "budget": "evaluations"}


def override(document: Document, assignment: str) -> None:
    path, equals, text = assignment.partition("=")
    parts = path.strip().split(".")
    if not equals or not all(parts):
        raise InputError(f"--set: found '{assignment}', but it should be key.path=value")
    container: Any = document.data
    key: tuple[str | int, ...] = ()
    while True:
        step: Any = _step(container, parts, key)
        key += (step,)
        if not parts:
            break
        inner = container[step] if isinstance(container, list) else container.get(step)
        if inner is None:
            inner = {"name": "repeat"} if key == ("tuner",) else {}
            document.overridden.append(key)
        elif not isinstance(inner, dict | list) and key[0] in _SHORTHANDS:
            inner = {_SHORTHANDS[str(key[0])]: inner}
        elif (
            key[0] == "parameters" and len(key) == 2 and isinstance(inner, list) and not parts[0].isdecimal()
        ):
            inner = {"values": inner}
        container[step] = container = deepcopy(inner)
    container[step] = parse_yaml(text, f"--set {path}")[0]
    document.overridden.append(key)


def _step(container: Any, parts: list[str], key: tuple[str | int, ...]) -> str | int:
    """Takes the next key off `parts`. A parameter's name may itself hold dots."""
    if isinstance(container, dict):
        count = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in container), 1)
        return ".".join(parts.pop(0) for _ in range(count))
    where = ".".join(map(str, key)) or "the config"
    if not isinstance(container, list):
        raise InputError(f"--set: {where} is a single value, so it has no key '{parts[0]}'")
    if not parts[0].isdecimal() or int(parts[0]) >= len(container):
        raise InputError(
            f"--set: {where} is a list; found '{parts[0]}', but it takes 0 to {len(container) - 1}"
        )
    return int(parts.pop(0))
