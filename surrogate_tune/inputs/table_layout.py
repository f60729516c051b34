"""Where the table is in a CSV file: its delimiter, its header and its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from surrogate_tune.errors import InputError, brief
from surrogate_tune.inputs.cells import is_number

# Reports put ' before such text: a spreadsheet would take it for a formula, and we the last for a comment.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "# ")
MAX_TITLE_LINES = 20
MAX_CELLS = 2**25  # once short rows are filled up

DELIMITERS = ("\t", ";", ",", "|")  # the earlier wins a tie, as a comma may be a decimal one
_SAMPLED_LINES = 1000
_END = "\0"  # no text file holds it


class Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of fields up to the last that holds something."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


class Layout(NamedTuple):
    names: list[str]  # x1, x2, ... if the file has no header
    rows: list[list[str]]
    lines: list[int]  # of the rows in the file
    has_header: bool
    delimiter: str


def find_table(text: str, path: Path) -> Layout:
    """Empty rows and columns, `#` comments and a title above the header are passed over."""
    declared = re.match(r'"?sep=(.)"?\1*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text, path)
    lines = _without_title(list(_split(text, delimiter, path))[bool(declared) :])
    if not lines:
        raise InputError(f"{path}: is empty")
    top, width = lines[0], max(line.width for line in lines)
    has_header = not any(map(is_number, top.cells))
    if has_header and top.width < width:
        line = next(line for line in lines if line.width > top.width)
        raise InputError(
            f"{path}, line {line.number}: has {line.width} fields, but the header has {top.width}. "
            "Is there a decimal comma, or a column without a name?"
        )
    for number, cells in () if has_header else lines:
        if len(cells) < width:
            raise InputError(f"{path}, line {number}: has {len(cells)} fields, but other lines have {width}")
    columns = sorted({column for _, cells in lines for column, cell in enumerate(cells) if cell})
    if len(columns) * len(lines) > MAX_CELLS:
        raise InputError(f"{path}: has more than {MAX_CELLS:,} cells, the empty ones included")
    if has_header and not top.cells[0] and 0 in columns:  # the row labels that R and pandas write
        columns.remove(0)
    names = [top.cells[column] if has_header else f"x{n}" for n, column in enumerate(columns, 1)]
    for name, count in Counter(names).items():
        if count > 1 or not name:
            cause = f"the column '{brief(name)}' appears twice" if name else "a column has no name"
            raise InputError(f"{path}, line {top.number}: {cause}")
    body = [line for line in lines if not has_header or line.cells != top.cells]
    rows = [[cells[column] if column < len(cells) else "" for column in columns] for _, cells in body]
    return Layout(names, rows, [line.number for line in body], has_header, delimiter)


def _delimiter(text: str, path: Path) -> str:
    def sample(delimiter: str) -> list[Line]:
        try:
            return list(islice(_split(text, delimiter, path), _SAMPLED_LINES))
        except InputError:  # which is raised again if no other delimiter does better
            return []

    fits = {delimiter: _fit(sample(delimiter)) for delimiter in DELIMITERS if delimiter in text}
    if fits:
        return max(fits, key=fits.__getitem__)
    top, *rest = sample(" ") or [Line(0, [])]
    one_column = rest and all(line.width == 1 for line in rest) and not any(map(is_number, top.cells[:1]))
    return "," if one_column else " "


def _fit(lines: list[Line]) -> tuple[float, float]:
    """The share of lines with the commonest number of fields, if that is several; and that of numbers."""
    counts = Counter(len(cells) for _, cells in lines if len(cells) > 1)
    cells = [cell for line in lines[1 : 2 * MAX_TITLE_LINES] for cell in line.cells[:100] if cell]
    regular = max(counts.values(), default=0)
    return regular / max(len(lines), 1), sum(map(is_number, cells)) / max(len(cells), 1)


def _split(text: str, delimiter: str, path: Path) -> Iterator[Line]:
    reader = csv.reader(chain(io.StringIO(text), [_END]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for written in reader:
            if written and written[-1].endswith(_END):
                if written != [_END]:
                    raise InputError(f'{path}, line {start}: a " opens a field here, and none closes it')
                return
            cells = [cell.strip() for cell in written]
            if any(cells) and not _is_comment(cells, delimiter):
                yield Line(
                    reader.line_num, [_unguarded(c) for c in cells] if "'" in "".join(cells) else cells
                )
            start = reader.line_num + 1
    except csv.Error:
        limit = f"{csv.field_size_limit():,} characters"
        raise InputError(
            f'{path}, line {start}: a field is longer than {limit}, or a " is not closed'
        ) from None


def _is_comment(cells: list[str], delimiter: str) -> bool:
    if cells[0] == "#":  # which also heads a column of row numbers
        return delimiter.isspace() or not any(cells[1:])
    return cells[0][:1] == "#" and cells[0][1].isspace()


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell


def _without_title(lines: list[Line]) -> list[Line]:
    """The header is the fullest of the first lines that hold no number, if none above it is as full."""
    sizes = [sum(map(bool, cells)) for _, cells in lines[:MAX_TITLE_LINES]]
    names = [row for row in range(len(sizes)) if not any(map(is_number, lines[row].cells))]
    start = max(names, key=sizes.__getitem__, default=0)
    if not start or max(sizes[:start]) >= sizes[start]:
        return lines
    # A line of names under another may also be a row of text that has no empty cell.
    titled = sizes[0] == 1 or len({line.width for line in lines[: start + 1]}) > 1
    return lines[start:] if titled else lines
