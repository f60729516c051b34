"""CSV files as people and spreadsheets save them."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from surrogate_tune.errors import BadValue, InputError, brief, unknown
from surrogate_tune.inputs.cells import MISSING, Marks, has_marks, plain_number
from surrogate_tune.inputs.names import theirs
from surrogate_tune.inputs.table_layout import find_table
from surrogate_tune.inputs.text import read_text

__all__ = ["MISSING", "CsvTable", "read_table"]

MAX_MEGABYTES = 64

_COMMENT = re.compile(r"\s*#\s")  # whole lines only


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
        exact = (name for name in names if name in self.names)
        return next(exact, None) or next(filter(None, (theirs(name, self.names) for name in names)), None)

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
                raise self.error(row, name, f"found '{brief(text)}', but it should be a number")
            numbers.append(number)
        return numbers

    def number(self, row: int, name: str, text: str) -> float | None:
        """NaN for a missing cell, and None for text."""
        if text.lower() in MISSING:
            return math.nan
        try:
            return self._marks.number(text) if has_marks(text) else plain_number(text)
        except BadValue as bad:
            raise self.error(row, name, str(bad)) from None

    @cached_property
    def _marks(self) -> Marks:
        return Marks.of({text for row in self.rows for text in row}, self.delimiter == ";")


def read_table(path: Path) -> CsvTable:
    return CsvTable(path, *find_table(read_text(path, MAX_MEGABYTES, _COMMENT), path))
