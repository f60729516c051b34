"""The header of a table that a program has printed, and the lines that may stand between it and the rows."""

import re
from collections.abc import Iterator

from surrogate_tune.inputs.fields import SPACES, is_value, split, width_of
from surrogate_tune.inputs.names import theirs

COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(?:[#%!]|//)")  # but not a spreadsheet's #DIV/0!
MESSAGE = re.compile(r"\W*(?:warn|error|note\b|info\b|caution|zone\b)", re.IGNORECASE)  # Tecplot has ZONE
RULE = re.compile(r"[\s#%!|+:,;]*(?:[-=_*~\u2500-\u257f]{3}|-- |$)[-=_*~\u2500-\u257f\s#|+:,;]*")

_LEAD = re.compile(r"\s*(?:[#%!]+|//)?\s*(?:(?:variables|columns|fields)\s*[=:])?\s*", re.IGNORECASE)
_BRACKETED = r"\[[^]]*\]|\([^)]*\)"
_NAME = re.compile(rf'"([^"]*)"|(\S+(?:\s(?:{_BRACKETED})(?!\S))?)')  # `temp [K]` is one name
_UNIT_AFTER_NAME = re.compile(rf"\s*(?:{_BRACKETED})$|\s+/\s*\S+$")
_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|A|K|N|Pa|J|W|V|F|H|Hz|L|l|mol|bar|eV|Wh|Nm|rad|[Oo]hm|Ω)"
    r"|°[CFK]?|deg ?[CFK]?|C|%|dB|h|hr|min|sec|rpm|psi|ksi|in|ft|lbf?|ppm|atm)(?:\^?-?[0-9]|[²³])?"
)
_UNIT = re.compile(rf"{_BRACKETED}|(?:1/)?{_SYMBOL}(?:[/*.· -]{_SYMBOL})*")
_NO_UNIT = ("", "-", "1")


def readings(header: str, delimiter: str) -> Iterator[list[str]]:
    """The ways to split a header into names, the likeliest first. The width of the rows decides."""
    bare = _LEAD.sub("", header, count=1)
    if delimiter != SPACES:
        yield split(bare, delimiter)
        yield split(header, delimiter)  # where `#` heads the row numbers, or the first name is empty
    if delimiter.isspace():
        yield [quoted or word for quoted, word in _NAME.findall(bare)]
        yield re.split(r"\s*\t\s*|\s{2,}", bare.strip())
        yield from (split(bare, other) for other in ",;" if other in bare)
        yield header.split()


def could_head(line: str, width: int, delimiter: str) -> bool:
    """Whether the line may be the header of rows with so many cells."""
    splits = readings(line, delimiter)
    return any(width_of(names) == width and not any(map(is_value, names)) for names in splits)


def positions_of(name: str, names: list[str]) -> list[int]:
    """Where a column is: by its exact name, or else without its unit, or else in another letter case."""
    bare = [_UNIT_AFTER_NAME.sub("", written) or written for written in names]
    for spellings in (names, bare):
        if name in spellings:
            return [position for position, written in enumerate(spellings) if written == name]
    for spellings in (names, bare):
        if len(name) > 1 and (meant := theirs(name, spellings)):  # t and T are different quantities
            return [position for position, written in enumerate(spellings) if written == meant]
    return []


def is_units(line: str) -> bool:
    """Whether at least half of its fields are units, and none is a measurement."""
    fields = re.findall(rf"{_BRACKETED}|[^\s,;|\"#!]+", COMMENT.sub("", line, count=1))
    if len(fields) > 1 and set(fields) == {"-"}:
        return True
    fields = [field for field in fields if field not in _NO_UNIT]
    if not fields or any(re.fullmatch(r"[-+.0-9]+(?:[eEdD][-+]?[0-9]+)?", field) for field in fields):
        return False
    return 2 * sum(bool(_UNIT.fullmatch(field)) for field in fields) >= len(fields)
