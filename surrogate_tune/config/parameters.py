"""The explored ranges, checked against the algorithms that will receive them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from surrogate_tune.algorithms.base import DUMMY, Algorithm
from surrogate_tune.config.entries import Entry
from surrogate_tune.config.schema import Config
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.spec import build_space
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.problems.base import Problem


def parameter_space(config: Config, algorithms: Sequence[Entry[Any]], problems: Sequence[Problem]) -> Space:
    built_in = [entry for entry in algorithms if isinstance(entry.options, Algorithm)]
    specs = dict(config.parameters)
    for name, spec in specs.items():
        for entry in algorithms:
            _require_free(name, entry)
        if spec.values is None and spec.type is None and any(_is_whole(name, entry) for entry in built_in):
            specs[name] = spec.model_copy(update={"type": "int"})
    space = build_space(specs, config.forbidden, "parameters")
    ranges = [r if r.name == DUMMY or not built_in else _fitted(r, built_in, problems) for r in space.ranges]
    return replace(space, ranges=tuple(ranges))


def _require_free(name: str, entry: Entry[Any]) -> None:
    options = entry.options
    fixed = options.model_fields_set if isinstance(options, Algorithm) else options.fixed
    if name in fixed:
        raise BadValue(
            f"is also fixed in the algorithm {entry.label}; remove one of the two", "parameters", name
        )
    if isinstance(options, Algorithm) and name not in (known := [*type(options).model_fields, DUMMY]):
        raise BadValue(unknown(f"parameter of {entry.name}", name, known), "parameters", name)


def _is_whole(name: str, entry: Entry[Algorithm]) -> bool:
    schema = entry.options.model_json_schema()["properties"].get(name, {})
    return any(option.get("type") == "integer" for option in schema.get("anyOf", [schema]))


def _fitted(range_: Range, algorithms: Sequence[Entry[Algorithm]], problems: Sequence[Problem]) -> Range:
    """Refuse a value that an algorithm would, and take over the default on which all algorithms agree."""
    ends = [range_.value(end) for end in (range_.low, range_.high) if not isinstance(end, str)]
    values = [*(range_.values or ends), *([range_.default] if range_.has_default else [])]
    for entry in algorithms:
        for value in values:
            try:
                entry.options.at({range_.name: value})
            except BadValue as bad:
                if bad.key[:1] == (range_.name,):  # other faults depend on the rest of the setting
                    raise BadValue(str(bad), "parameters", range_.name) from None
    defaults = {entry.options.defaults(problem)[range_.name] for entry in algorithms for problem in problems}
    if range_.has_default or len(defaults) != 1:
        return range_
    default = defaults.pop()
    return replace(range_, default=default) if range_.listed or range_.code(default) is not None else range_
