"""The parameter file, as it is written."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.importers.irace.expressions import constant
from surrogate_tune.importers.irace.source import read_lines, refuse_shell_syntax, statements
from surrogate_tune.importers.notes import Line, Notes
from surrogate_tune.inputs.names import ours

_TYPES = ("i", "r", "o", "c", "i,log", "r,log")
_FIELDS = (
    (r"([\w.]{1,200})(?:\s+|$)", "a name of letters, digits, . and _"),
    (r'"([^"]*)"\s*', "a switch in double quotes (a # ends the line even there)"),
    (r"(\w+(?:\s*,\s*\w+)?)\s*", f"a type: one of {' '.join(_TYPES)}"),
)


@dataclass(frozen=True)
class Parameter:
    line: Line
    name: str
    switch: str
    type: str
    domain: tuple[str, ...]
    condition: str

    @property
    def choices(self) -> tuple[str, ...]:
        return self.domain if self.type in ("c", "o") else ()


@dataclass
class ParameterFile:
    path: Path
    parameters: dict[str, Parameter] = field(default_factory=dict)
    forbidden: list[Line] = field(default_factory=list)
    digits: int | None = None
    has_sections: bool = False  # which only irace 4 reads


def read_parameters(path: Path, notes: Notes) -> ParameterFile:
    found, section = ParameterFile(path), ""
    for line in read_lines(path):
        with notes.at(line):
            if heading := re.fullmatch(r"\[(.*)\]", line.text):
                section, found.has_sections = heading[1].strip().lower(), True
                if section not in ("forbidden", "global"):
                    raise BadValue(unknown("section", section, ("forbidden", "global")))
            elif section == "forbidden":
                found.forbidden.append(line)
            elif section == "global":
                found.digits = _digits(line.text)
            elif not section:
                new = _parameter(line)
                old = found.parameters.setdefault(new.name, new)
                if old is not new:
                    raise BadValue(f"{new.name} is already defined on line {old.line.number}")
    found.forbidden = statements(found.forbidden)
    return found


def _digits(text: str) -> int:
    match = re.fullmatch(r"digits\s*(?:=|<-)(.*)", text, re.IGNORECASE)
    number = constant(match[1]) if match else None
    if number is None or number not in range(1, 16):
        raise BadValue(f"found '{text[:60]}', but [global] holds only digits = N, with N from 1 to 15")
    return int(number)


def _parameter(line: Line) -> Parameter:
    rest, fields = line.text, []
    for pattern, expected in _FIELDS:
        match = re.match(pattern, rest)
        if match is None:
            raise BadValue(f"expected {expected}, found {_shown(rest)}")
        fields.append(match[1])
        rest = rest[match.end() :]
    name, switch, kind = fields
    kind = ours("".join(kind.split()), _TYPES)
    if kind not in _TYPES:
        raise BadValue(f"found the type '{kind}', but it should be one of {' '.join(_TYPES)}")
    domain, rest = _domain(rest)
    if rest and not (rest[0] == "|" and rest[1:]):
        raise BadValue(f"expected | and a condition after the domain of {name}, found {_shown(rest)}")
    parameter = Parameter(line, name, switch, kind, domain, rest[1:].strip())
    if not parameter.choices and len(domain) != 2:
        raise BadValue(f"found {len(domain)} bounds of {name}, but there should be two, as in (0.5, 10)")
    for value in parameter.choices or ("0",):
        # A lone quote is closed by another parameter, so what it encloses cannot be judged here.
        if (switch + value).count("'") % 2 == 0:
            refuse_shell_syntax(switch + value)
    return parameter


def _domain(text: str) -> tuple[tuple[str, ...], str]:
    """The items between the parentheses with which the text starts, and what follows them."""
    if not text.startswith("("):
        raise BadValue(f"expected a domain in parentheses, found {_shown(text)}")
    items, start, depth = [], 1, 0
    for mark in re.finditer(r'"[^"]*"|[(),]', text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth == 0 or (depth == 1 and mark[0] == ","):
            items.append(_item(text[start : mark.start()].strip()))
            start = mark.end()
        if depth == 0:
            return tuple(items), text[start:].strip()
    raise BadValue(f"the domain {_shown(text)} is not closed (a # ends the line, even inside quotes)")


def _item(text: str) -> str:
    if re.fullmatch(r'"[^"]*"', text):
        return text[1:-1]
    if not text:
        raise BadValue('the domain has an empty item; write an empty value as ""')
    if re.search('["\u201c\u201d]', text):
        raise BadValue(f'found {_shown(text)} in the domain, but a value should be bare or within one "..."')
    return text


def _shown(text: str) -> str:
    return f"'{text[:40]}'" if text else "the end of the line"
