"""CSV files as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from surrogate_tune.errors import InputError, unknown
from surrogate_tune.inputs.numbers import printed_number, typed_number
from surrogate_tune.inputs.text import read_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # reports put ' before such text, for spreadsheets
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none")
MAX_TITLE_LINES = 20

_DELIMITERS = ("\t", ";", ",", "|")  # the earlier wins a tie, as a comma may be a decimal one
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+([eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 and 1.234 have two readings

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class CsvTable:
    path: Path
    names: list[str]  # x1, x2, ... if the file has no header
    rows: list[list[str]]
    lines: list[int]  # of the rows in the file
    has_header: bool
    delimiter: str

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int, name: str, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {name}: {message}")

    def find(self, *names: str) -> str | None:
        """The first of these that names a column, exactly or else in any letter case."""
        folded = {name.casefold(): name for name in self.names}
        exact = (name for name in names if name in self.names)
        return next(exact, None) or next(
            (folded[n.casefold()] for n in names if n.casefold() in folded), None
        )

    def require(self, *names: str) -> str:
        found = self.find(*names)
        if found is None:
            raise InputError(
                f"{self.path}: {unknown('column', names[0], self.names).replace('Allowed', 'It has')}"
            )
        return found

    def texts(self, name: str) -> list[str]:
        position = self.names.index(name)
        return [row[position] for row in self.rows]

    def numbers(self, name: str) -> list[float]:
        """NaN for a missing cell. Anything else that is no number is refused."""
        numbers = []
        for row, text in enumerate(self.texts(name)):
            number = self.number(row, name, text)
            if number is None:
                raise self.error(row, name, f"found '{text[:60]}', but it should be a number")
            numbers.append(number)
        return numbers

    def number(self, row: int, name: str, text: str) -> float | None:
        """NaN for a missing cell, and None for text."""
        if text.lower() in MISSING:
            return math.nan
        comma, point = self._decimal_marks
        if _COMMA_NUMBER.fullmatch(text):
            # Only a file whose fields are split by semicolons is taken to mean a decimal comma without proof.
            if _GROUPED.fullmatch(text) and (point or not (comma or self.delimiter == ";")):
                raise self.error(row, name, f"'{text}' has two readings; write it with a decimal point only")
            text = text.replace(",", ".")
        elif comma and not point and _GROUPED.fullmatch(text):
            raise self.error(row, name, f"'{text}' has two readings, as other numbers have decimal commas")
        number = printed_number(text)
        return number if number is not None else _float_or_none(typed_number(text))

    @cached_property
    def _decimal_marks(self) -> tuple[bool, bool]:
        """Whether some number surely has a decimal comma, and whether some surely has a decimal point."""
        sure = [text for row in self.rows for text in row if not _GROUPED.fullmatch(text)]
        points = any("." in text and printed_number(text) is not None for text in sure)
        return any(map(_COMMA_NUMBER.fullmatch, sure)), points


def _float_or_none(number: float | None) -> float | None:
    return None if number is None else float(number)


def read_table(path: Path) -> CsvTable:
    """Empty rows and columns, `#` comments and a title above the header are passed over."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    declared = re.match(r"sep=(.)\n", text, re.IGNORECASE)
    if declared:
        delimiter, lines = declared[1], _split(path, text, declared[1])[1:]
    else:
        options = {delimiter: _split(path, text, delimiter) for delimiter in _DELIMITERS if delimiter in text}
        delimiter = max(options, key=lambda option: _regularity(options[option]), default=" ")
        lines = options[delimiter] if options else _split(path, text.replace("\t", " "), " ")
    if not lines:
        raise InputError(f"{path}: is empty")
    lines = _without_title(lines)
    width = max(_filled(cells) for _, cells in lines)
    columns = [
        column for column in range(width) if any(cells[column : column + 1] > [""] for _, cells in lines)
    ]
    first = [*lines[0][1], *[""] * width]
    has_header = not any(map(_is_number, first))
    if has_header and _filled(first) < width:
        number, cells = next(line for line in lines if _filled(line[1]) > _filled(first))
        raise InputError(
            f"{path}, line {number}: has {_filled(cells)} fields, but the header has {_filled(first)}. "
            "Is there a decimal comma, or a column without a name?"
        )
    for number, cells in lines[has_header:]:
        if not has_header and len(cells) < width:
            raise InputError(f"{path}, line {number}: has {len(cells)} fields, but other lines have {width}")
    if has_header and not first[0] and 0 in columns:  # the row labels that R and pandas write
        columns.remove(0)
    names = [first[column] if has_header else f"x{position}" for position, column in enumerate(columns, 1)]
    for name, count in Counter(names).items():
        if count > 1 or not name:
            cause = f"the column '{name}' appears twice" if name else "a column has no name"
            raise InputError(f"{path}, line {lines[0][0]}: {cause}")
    body = [line for line in lines[has_header:] if not has_header or line[1] != lines[0][1]]
    rows = [[cells[column] if column < len(cells) else "" for column in columns] for _, cells in body]
    return CsvTable(path, names, rows, [number for number, _ in body], has_header, delimiter)


def _split(path: Path, text: str, delimiter: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [_unguarded(cell.strip()) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: is not CSV: {error}") from None
    return [(number, cells) for number, cells in lines if any(cells) and not re.match(r"#(\s|$)", cells[0])]


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell


def _filled(cells: list[str]) -> int:
    """The number of fields up to the last that holds something."""
    return max((position for position, cell in enumerate(cells, 1) if cell), default=0)


def _is_number(cell: str) -> bool:
    return bool(_COMMA_NUMBER.fullmatch(cell)) or printed_number(cell) is not None


def _regularity(lines: list[Line]) -> int:
    """How many lines have the commonest number of fields, if that is several."""
    counts = Counter(len(cells) for _, cells in lines if len(cells) > 1)
    return max(counts.values(), default=0)


def _without_title(lines: list[Line]) -> list[Line]:
    """The header is the fullest of the first lines that hold no number, if none above it is as full."""
    sizes = [sum(map(bool, cells)) for _, cells in lines[:MAX_TITLE_LINES]]
    names = [row for row in range(len(sizes)) if not any(map(_is_number, lines[row][1]))]
    start = max(names, key=sizes.__getitem__, default=0)
    # A line of names under another may also be a row of text that has no empty cell.
    titled = max(sizes[:start], default=0) < sizes[start] and (
        sizes[0] == 1 or not _same_shape(lines[: start + 1])
    )
    return lines[start:] if titled else lines


def _same_shape(lines: list[Line]) -> bool:
    return len({_filled(cells) for _, cells in lines}) == 1
