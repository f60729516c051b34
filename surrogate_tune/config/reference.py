"""What is built in, read from the typed options themselves. `list` prints it and the docs hold it."""

import inspect
import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from surrogate_tune.config.experiment import KINDS
from surrogate_tune.config.schema import Budget, Config, GoalSpec
from surrogate_tune.core.space.spec import RangeSpec
from surrogate_tune.usercode.dakota.driver import Driver
from surrogate_tune.usercode.output import Constraint, Output
from surrogate_tune.workers.batch import ClusterSpec

_BOUNDS = {"ge": ">=", "gt": ">", "le": "<=", "lt": "<"}
_WORDS = {"string": "text", "array": "list", "object": "mapping", "boolean": "true, false"}


def catalogue() -> Iterator[tuple[str, str, type[BaseModel]]]:
    """Kind, name and options."""
    for registry, own in reversed(list(KINDS.values())):
        yield from ((registry.kind, name, registry[name]) for name in registry.names)
        yield from ((registry.kind, name, model) for name, model in own.items())
    blocks: dict[str, type[BaseModel]] = {
        "config": Config,
        "goal": GoalSpec,
        "cluster": ClusterSpec,
        "budget": Budget,
        "range": RangeSpec,
        "output": Output,
        "constraint": Constraint,
        "dakota": Driver,
    }
    for name, block in blocks.items():
        yield "block", name, block


def description(model: type[BaseModel]) -> str:
    return " ".join(inspect.cleandoc(model.__doc__ or "").split())


def options(model: type[BaseModel]) -> list[dict[str, str]]:
    schemas = model.model_json_schema().get("properties", {})
    rows = []
    for name, field in model.model_fields.items():
        key = field.alias or name
        unset = field.default is None or isinstance(field.default, BaseModel) or field.default in ("", [], {})
        default = "required" if field.is_required() else "" if unset else json.dumps(field.default).strip('"')
        allowed = " ".join(filter(None, [_allowed(schemas[key]), ", ".join(_limits(field.metadata))]))
        rows.append(
            {"option": key, "allowed": allowed, "default": default, "meaning": field.description or ""}
        )
    return sorted(rows, key=lambda row: row["default"] != "required")


def _allowed(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", ".join(_allowed(option) for option in schema["anyOf"] if option.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    kind = (
        "file" if schema.get("format") == "path" else schema.get("type", "object" if "$ref" in schema else "")
    )
    return _WORDS.get(kind, kind)


def _limits(metadata: list[Any]) -> Iterator[str]:
    for rule in metadata:
        for name, symbol in _BOUNDS.items():
            if abs(limit := getattr(rule, name, 2**62)) < 2**62:
                yield f"{symbol} {limit}"
