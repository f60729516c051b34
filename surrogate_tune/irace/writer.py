"""YAML as a person would write it: short lines, few quotes, and comments."""

import math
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
    elif isinstance(value, dict) and (not indent or len(f"{indent}{key}: {_flow(value)}") > WIDTH):
        lines = [line for item in value.items() for line in block(Entry(*item), indent + "  ")]
    elif isinstance(value, list) and not indent:
        lines = [f"  - {_flow(item)}" for item in value]
    else:
        yield from comment(remark, indent)
        yield f"{indent}{_flow(key)}: {_flow(value)}"
        return
    if lines:
        yield from (*comment(remark, indent), f"{indent}{_flow(key)}:", *lines)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    if isinstance(value, Plain) or (_BARE.fullmatch(value) and value.lower() not in _YAML_WORDS):
        return value
    style = "'" if value.isprintable() and re.search(r'["\\]', value) else '"'
    return yaml.dump(value, default_style=style, allow_unicode=True, width=math.inf).strip()
