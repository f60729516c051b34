"""The fields of one line that a program has printed: between delimiters, or in columns of fixed width."""

import csv
import re

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.cells import MISSING, Marks, is_number
from surrogate_tune.inputs.table_layout import DELIMITERS

SPACES = " "  # as a delimiter, any run of white space

_OVERFLOW = re.compile(r"\*+|[+-]?(?:nan\S*|1\.#\w+)|#\S+[!?]", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')

# A number that fills its column touches the one before it. Only a sign shows where it starts.
_FIXED_POINT = r"[0-9]*\.[0-9]+(?:[eEdD][+-][0-9]{2,3}|[+-][0-9]{3}(?![0-9.]))?"
_SIGNED_NUMBERS = re.compile(rf"(?:[+-]?{_FIXED_POINT}|[0-9]+)(?:[+-]{_FIXED_POINT})+")
_SIGNED_NUMBER = re.compile(rf"[+-]?{_FIXED_POINT}|[0-9]+")
_RUN_TOGETHER = re.compile(r"\.[0-9]{3,}\.[0-9]|[eEdD][+-][0-9]{3,}\.|[0-9]\*\*\*|\*\*\*[0-9.+-]")


def is_value(field: str) -> bool:
    """Whether it stands for a number, be it one that is missing or could not be printed."""
    if field.lower() in MISSING:
        return bool(field)
    return is_number(field) or bool(_OVERFLOW.fullmatch(field) or _RUN_TOGETHER.search(field))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        return [field.strip() for field in _delimited(line, delimiter)]
    words = [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()
    return [field for word in words for field in _parted_at_signs(word)]


def _delimited(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def _parted_at_signs(word: str) -> list[str]:
    return _SIGNED_NUMBER.findall(word) if _SIGNED_NUMBERS.fullmatch(word) else [word]


def width_of(cells: list[str]) -> int:
    """Up to the last that holds something, as many programs end a row with the delimiter."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def delimiters_of(row: str) -> list[str]:
    """The delimiters that give a row any value, by the share of values among its fields."""

    def doubt(delimiter: str) -> float:
        fields = [field for field in split(row, delimiter) if field]
        return 1 - sum(map(is_value, fields)) / max(len(fields), 1)

    doubts = {delimiter: doubt(delimiter) for delimiter in DELIMITERS if delimiter in row}
    doubts[SPACES] = doubt(SPACES)
    return sorted((delimiter for delimiter in doubts if doubts[delimiter] < 1), key=doubts.__getitem__)


def under(line: str, full_line: str) -> list[str] | None:
    """A line's words and blanks, each under its word of a full line. None unless they line up."""
    words = list(_WORD.finditer(line))
    fields = []
    for column in _WORD.finditer(full_line):
        if words and (words[0].start() == column.start() or words[0].end() == column.end()):
            fields.append(words.pop(0)[0])
        elif line[column.start() : column.end()].strip():
            return None
        else:
            fields.append("")
    return None if words else fields


def last_line(text: str) -> str:
    return text.rstrip().rpartition("\n")[2].strip()


def field_of_last_line(text: str, position: int) -> str | None:
    """`position` counts from 1. None if the line is shorter, or its fields cannot be counted."""
    earlier, _, line = text.rstrip().rpartition("\n")
    fields = _with_decimal_commas(line) or _with_blanks(line, earlier.rpartition("\n")[2])
    if not fields:
        words = re.split(r"\s*[,;]\s*|\s+", line.strip())
        fields = [field for word in words for field in _parted_at_signs(word)]
    if len(fields) < position or any(map(_RUN_TOGETHER.search, fields[: position - 1])):
        return None
    return fields[position - 1]


def _with_decimal_commas(line: str) -> list[str] | None:
    """The fields of a line such as `0,5;1,25`, with decimal points where a comma can be nothing else."""
    fields = split(line, ";" if ";" in line else SPACES)
    if len(fields) < 2 or not any("," in field and is_number(field) for field in fields):
        return None
    marks = Marks.of(fields, semicolons=";" in line)

    def respelled(field: str) -> str:
        try:
            number = marks.number(field)
        except BadValue:
            return field
        return field if number is None else repr(number)

    return list(map(respelled, fields))


def _with_blanks(line: str, above: str) -> list[str] | None:
    """The fields of a line that lacks some of those in the line above it."""
    if re.search("[,;]", line) or not 1 < len(line.split()) < len(above.split()):
        return None
    if "\t" in line and len(above.split()) == above.count("\t") + 1 >= line.count("\t") + 1:
        return split(line, "\t")
    return under(line, above)
