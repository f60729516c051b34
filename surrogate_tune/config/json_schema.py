"""A JSON Schema of configs, for editors. It checks shapes and names; `check` has the last word."""

from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from surrogate_tune.config.entries import BY_HAND, Common
from surrogate_tune.config.experiment import KINDS
from surrogate_tune.config.reference import description
from surrogate_tune.config.schema import Config
from surrogate_tune.inputs.options import File, Flag, Int, Real, Seconds, Text

Schema = dict[str, Any]

_SCALARS = ["string", "number", "boolean"]
_SPELLED = {"type": "string", "pattern": r"^[+-]?[0-9_.]+([eE][+-]?[0-9]+)?$"}  # editors take 10_000 for text
# What else each of our types takes. Editors read YAML by the standard, so a label may reach them as a number.
_ALSO: dict[Any, Schema] = {
    get_args(kind)[1].func: also
    for kind, also in (
        (Int, _SPELLED),
        (Real, _SPELLED),
        (Seconds, {"type": "string", "pattern": "^[0-9.]"}),
        (Flag, {"type": "boolean"}),
        (Text, {"type": _SCALARS}),
        (File, {"type": _SCALARS}),
    )
}
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _AsTyped(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> Schema:
        """Any other function there is for a short form, such as a number in place of a mapping."""
        declared = self.generate_inner(schema["schema"])
        short = {"type": _SCALARS if declared.get("type") == "object" else [*_SCALARS, "array"]}
        if schema["schema"]["type"] == "list":
            return {"anyOf": [declared, declared["items"], {"type": _SCALARS}]}
        if schema["schema"]["type"] in ("model", "model-fields"):
            return declared | {"type": ["object", "array", *_SCALARS]}
        return {"anyOf": [declared, _ALSO.get(schema["function"]["function"], short)]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> Schema:
    kinds = KINDS.values()
    models = [Config, Common, *(m for r, own in kinds for m in (*(r[n] for n in r.names), *own.values()))]
    references, whole = models_json_schema([(m, "validation") for m in models], schema_generator=_AsTyped)
    definitions = _with_standard_limits(whole["$defs"])

    def take(model: type[BaseModel]) -> Schema:
        return definitions.pop(references[model, "validation"]["$ref"].rpartition("/")[2])

    config, common = take(Config), take(Common)["properties"]
    for registry, own in kinds:
        shared = common if own else {"name": common["name"]}
        names = [{"const": name, "description": description(registry[name])} for name in registry.names]
        cases = [
            ({"properties": {"name": {"const": n}}, "required": ["name"]}, registry[n])
            for n in registry.names
        ]
        cases += [({"required": [key]}, model) for key, model in own.items() if key != BY_HAND]
        if BY_HAND in own:
            cases.append(({"not": {"anyOf": [{"required": [key]} for key in ("name", *own)]}}, own[BY_HAND]))
        branches = []
        for condition, model in cases:
            options = take(model)
            branches.append(
                {"if": condition, "then": options | {"properties": shared | options["properties"]}}
            )
        mapping = {"type": "object", "properties": {"name": {"anyOf": names}}, "allOf": branches}
        definitions[registry.kind] = {"if": {"type": "object"}, "then": mapping, "else": {"anyOf": names}}
        one = {"$ref": f"#/$defs/{registry.kind}"}
        several = {"if": {"type": "array"}, "then": {"items": one}, "else": one}
        config["properties"][registry.kind] |= several if own else {"allOf": [one]}
    for key in ("forbidden", "instances", "test_instances"):  # one needs no list
        config["properties"][key]["type"] = ["array", "string"]
    draft = "https://json-schema.org/draft/2020-12/schema"
    return (
        {"$schema": draft}
        | config
        | {"title": "surrogate-tune config", "type": "object", "$defs": definitions}
    )


def _with_standard_limits(node: Any) -> Any:
    """Pydantic leaves a limit under its own name where a function comes before the type."""
    if isinstance(node, list):
        return list(map(_with_standard_limits, node))
    if not isinstance(node, dict):
        return node
    return {
        _LIMITS.get(key, key) if isinstance(value, int | float) else key: _with_standard_limits(value)
        for key, value in node.items()
    }
