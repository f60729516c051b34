"""The problems, algorithms and tuner that a config names."""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from pydantic import Field

from surrogate_tune.errors import Key, unknown
from surrogate_tune.inputs.document import Document, shown
from surrogate_tune.inputs.options import Flag, Options, Text
from surrogate_tune.inputs.registry import Registry
from surrogate_tune.usercode.code import UserCode

BY_HAND = "by-hand"  # the kind of a problem that has variables but no code

T = TypeVar("T", bound=Options)


class Common(Options):
    """The keys that go beside any entry's own options."""

    name: Text | None = Field(None, description="Of a built-in")
    label: Text | None = Field(None, description="What reports call it")
    maximize: Flag | None = Field(None, description="The same as at the top level")


@dataclass(frozen=True)
class Entry(Generic[T]):
    key: Key
    name: str | None  # None for the user's code
    label: str
    options: T
    maximize: bool | None = None


def read_entry(
    document: Document, data: Any, key: Key, registry: Registry[Any], own: dict[str, Any]
) -> Entry[Any]:
    """`own` maps the keys that introduce the user's code to their options."""
    if isinstance(data, str):
        data = {"name": data}
    ways = ["name", *(way for way in own if way != BY_HAND)]
    if not isinstance(data, dict):
        raise document.error(key, f"found {shown(data)}, but it should be a name or a mapping")
    shared = ("name", "label", "maximize") if own else ("name",)
    common = document.parse(Common, {name: data[name] for name in shared if name in data}, *key)
    given = [way for way in ways if way in data]
    if not given and BY_HAND in own and data.keys() <= {*shared, *own[BY_HAND].model_fields}:
        given = [BY_HAND]
    if len(given) != 1:
        strays = (unknown("key", name, ways) for name in data)
        hint = next((f" ({stray.partition(' Allowed')[0]})" for stray in strays if "did you" in stray), "")
        raise document.error(key, f"needs exactly one of the keys {', '.join(ways)}{'' if given else hint}")
    if own and given == ["name"] and re.search(r"\.py\b|[:/{]", name := str(common.name)):
        way = "python" if re.fullmatch(r"[^ {]+(\.py|:[\w.]+)", name) else "command"
        raise document.error(
            key, f"found {shown(name)}; your own code is written {{{way}: {json.dumps(name)}}}"
        )
    with document.at(*key, *(["name"] if (*key, "name") in document.lines else [])):
        model = registry[str(common.name)] if given == ["name"] else own[given[0]]
    options = document.parse(model, {name: data[name] for name in data if name not in shared}, *key)
    label = common.label or (options.title if isinstance(options, UserCode) else common.name or BY_HAND)
    return Entry(key, common.name, label, options, common.maximize)


def read_entries(
    document: Document, data: Any, registry: Registry[Any], own: dict[str, Any]
) -> list[Entry[Any]]:
    kind = registry.kind
    if not isinstance(data, list | tuple):
        return [] if data is None else [read_entry(document, data, (kind,), registry, own)]
    if not data:
        raise document.error((kind,), "is an empty list")
    entries = [read_entry(document, item, (kind, i), registry, own) for i, item in enumerate(data)]
    counts, seen = Counter(entry.label for entry in entries), Counter[str]()
    for position, entry in enumerate(entries):
        seen[entry.label] += 1
        if counts[entry.label] > 1:
            if isinstance(data[position], dict) and "label" in data[position]:
                raise document.error((*entry.key, "label"), f"'{entry.label}' is used twice")
            entries[position] = replace(entry, label=f"{entry.label} #{seen[entry.label]}")
    return entries
