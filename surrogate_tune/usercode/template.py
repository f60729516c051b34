"""`{name}` and `{name:.3f}` in arguments and input files.

Any other brace is text, so JSON, awk and OpenFOAM need no escapes; so is `${name}`.
`{{name}}` gives `{name}`.
"""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from surrogate_tune.inputs.options import Scalar, scalar
from surrogate_tune.inputs.text import encoding_of
from surrogate_tune.usercode.spelling import as_argument

MAX_MEGABYTES = 256

_FIELD = r"(\.?[^\W\d][\w.\-]*)(?::([<>^=+\-0-9#_,.]*[a-zA-Z%]?))?"
_PLACEHOLDER = re.compile(rf"\{{(\{{{_FIELD}\}})\}}|(?<!\$)\{{{_FIELD}\}}")


class Filler(NamedTuple):
    """What takes a placeholder's place."""

    text: str
    value: Scalar

    @classmethod
    def of(cls, written: object) -> "Filler":
        return cls(str(written), scalar(written))

    @property
    def argument(self) -> str:
        """The text, where it is an argument by itself."""
        return as_argument(self.text) if type(self.value) in (int, float) else self.text


Fillers = Mapping[str, Filler | None]  # None for an inactive parameter


def read_template(path: Path) -> tuple[str, str]:
    """The text and its encoding. Bytes that are not text pass through unchanged."""
    if path.stat().st_size > MAX_MEGABYTES * 2**20:
        raise ValueError(f"it is larger than the limit of {MAX_MEGABYTES} MB")
    raw = path.read_bytes()
    encoding = encoding_of(raw)
    text = raw.decode(encoding, "surrogateescape")
    if encoding == "utf-8" and re.search("[\udc80-\udcff]", text):
        western = raw.decode("cp1252", "surrogateescape")
        if len(placeholders(western)) > len(placeholders(text)):  # some have accents in their names
            return western, "cp1252"
    return text, encoding


def placeholders(template: str) -> list[str]:
    return [name for name, _ in formats_in(template)]


def formats_in(template: str) -> list[tuple[str, str]]:
    """Each placeholder's name and its format, which may be empty."""
    return [(match[4], match[5] or "") for match in _PLACEHOLDER.finditer(template) if match[4]]


def escaped(text: str, but: Collection[str] = ()) -> str:
    """The template that gives this text, with only the names in `but` as placeholders."""
    return _PLACEHOLDER.sub(lambda match: match[0] if match[4] in but else f"{{{match[0]}}}", text)


def fill(template: str, fillers: Fillers) -> str:
    """One pass, so a value that looks like a placeholder stays text. Raises `ValueError` for a bad format."""

    def replacement(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        filler = fillers[match[4]]
        if filler is None:
            return ""
        try:
            return format(filler.value, match[5]) if match[5] else filler.text
        except (ValueError, TypeError):
            raise ValueError(f"{match[0]} cannot format the value {filler.text}") from None

    return _PLACEHOLDER.sub(replacement, template)


def fill_lines(template: str, fillers: Fillers) -> str:
    """As `fill`, leaving out each line whose placeholders are all inactive."""
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", template)
    kept = (line for line in lines if not (names := placeholders(line)) or any(map(fillers.get, names)))
    return fill("".join(kept), fillers)
