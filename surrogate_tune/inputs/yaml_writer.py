"""YAML as a person would write it: short lines, few quotes, and comments."""

import math
import numbers
import re
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from surrogate_tune.inputs.options import Plain

WIDTH = 110
_BARE = re.compile(r"(?:[A-Za-z_/]|\.{1,2}/)[\w./-]*", re.ASCII)
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")


class Entry(NamedTuple):
    """Its value is a scalar, a list or a mapping, or else a tuple of entries. An empty one is left out."""

    key: str
    value: Any
    remark: str = ""


def comment(text: str, indent: str = "", hang: str = "") -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    start = f"{indent}# "
    return textwrap.wrap(printable, WIDTH, initial_indent=start, subsequent_indent=start + hang)


def block(entry: Entry, indent: str = "") -> Iterator[str]:
    key, value, remark = entry
    if value is None or (isinstance(value, list | dict | tuple) and not value):
        return
    if isinstance(value, tuple):
        lines = [line for item in value for line in block(item, indent + "  ")]
    elif isinstance(value, dict) and indent and len(f"{indent}{key}: {flow(value)}") > WIDTH:
        lines = [f"{indent}  {flow(name)}: {flow(item)}" for name, item in value.items()]
    elif isinstance(value, dict) and not indent:
        entries = (Entry(name, Plain("null") if item is None else item) for name, item in value.items())
        lines = [line for item in entries for line in block(item, indent + "  ")]
    elif isinstance(value, list) and not indent:
        lines = [f"  - {flow(item)}" for item in value]
    else:
        yield from comment(remark, indent)
        yield f"{indent}{flow(key)}: {flow(value)}"
        return
    if lines:
        yield from (*comment(remark, indent), f"{indent}{flow(key)}:", *lines)


def flow(value: Any) -> str:
    """On one line, such that `parse_yaml` reads the same back."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None or isinstance(value, bool | numbers.Number):
        return "null" if value is None else str(value).lower()
    plain, value = isinstance(value, Plain), str(value)
    if (plain and re.fullmatch(r"[+-]?[\w.][\w.+-]*", value)) or (
        _BARE.fullmatch(value) and value.lower() not in _YAML_WORDS
    ):
        return value
    style = "'" if value.isprintable() and re.search(r'["\\]', value) else '"'
    return yaml.dump(value, default_style=style, allow_unicode=True, width=math.inf).strip()
