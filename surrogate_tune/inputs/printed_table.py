"""One column of a table that a program has printed, amid titles, warnings and other tables.

A CSV that the user brings is all table (see `table`). Here the table has to be found first: by the name of a
column in its header, or else as the rows of numbers. Its cells are then read as those of any other table.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile

from surrogate_tune.errors import BadValue, brief, unknown
from surrogate_tune.inputs.cells import Marks
from surrogate_tune.inputs.fields import SPACES, delimiters_of, is_value, split, width_of
from surrogate_tune.inputs.names import fold
from surrogate_tune.inputs.numbers import printed_number
from surrogate_tune.inputs.printed_header import (
    COMMENT,
    MESSAGE,
    RULE,
    could_head,
    is_units,
    positions_of,
    readings,
)
from surrogate_tune.inputs.printed_rows import Rows, Table, UnreadableTable, in_doubt
from surrogate_tune.inputs.table_layout import DELIMITERS, MAX_TITLE_LINES

__all__ = ["NoSuchColumn", "UnreadableTable", "read_column"]

_SAMPLED_ROWS = 200  # from which the shape of the rows and the decimal mark are judged


class NoSuchColumn(UnreadableTable):
    """There is a table, but it lacks the column."""


def read_column(text: str, column: str | int) -> list[float]:
    """All numbers in the column of a name, or at a position from 1. NaN and infinity are as printed."""
    lines = text.rstrip("\x1a").split("\n")
    table = _with_header(lines, column) if isinstance(column, str) else _without_header(lines, column)
    rows = Rows(lines, table, named=isinstance(column, str))
    if isinstance(column, int):
        _require_only_table(lines, set(rows.lines), column)

    sample = (cell for row in rows.lines[:_SAMPLED_ROWS] for cell in split(lines[row], table.delimiter))
    marks = Marks.of([*sample, *(cell for cell in rows.cells if "," in cell)], table.delimiter == ";")
    if not marks.comma:
        with suppress(ValueError):  # the usual case, at a tenth of the cost
            return list(map(float, rows.cells))
    return [_number(cell, marks, column, row) for row, cell in zip(rows.lines, rows.cells, strict=True)]


def _number(cell: str, marks: Marks, column: str | int, row: int) -> float:
    try:
        number = marks.number(cell)
    except BadValue as bad:
        raise UnreadableTable(f"line {row + 1}: {bad}") from None
    if number is None:
        found = f"'{brief(cell)}'" if cell else "a blank cell"
        raise UnreadableTable(f"no number in {found} of column {column}, line {row + 1}")
    return number


def _with_header(lines: list[str], name: str) -> Table:
    word = fold(name).partition(" ")[0]
    headers = [
        number
        for number, line in enumerate(lines)
        if word in (line.lower() if line.isascii() else fold(line)) and _could_name(line, name)
    ]
    for header in headers:
        for names, first_row, full_row, delimiter in _headed_by(lines, header):
            positions = positions_of(name, names)
            if len(positions) > 1:
                raise UnreadableTable(f"the column '{name}' appears twice in line {header + 1}")
            if positions:
                heading = range(header, first_row)
                return Table(heading, first_row, full_row, delimiter, width_of(names), positions[0])

    for header in headers:  # where the name is there, the fault is in the rows
        named = f"line {header + 1} names the column '{name}', but"
        if all(map(RULE.fullmatch, lines[header + 1 :])):
            raise UnreadableTable(f"{named} no rows follow")
        if (rows := _rows_below(lines, header)) and not _is_title(lines, header, rows[0]):
            raise UnreadableTable(f"{named} the rows below do not have a field for each of its names")
    raise _lack_of(lines, name)


def _could_name(line: str, name: str) -> bool:
    """A quick test, which spares the lines of a log that merely mention the name."""
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in line]
    if not any(map(is_value, line.split())):
        delimiters.append(SPACES)
    return any(positions_of(name, names) for delimiter in delimiters for names in readings(line, delimiter))


def _headed_by(lines: list[str], header: int) -> Iterator[tuple[list[str], int, str, str]]:
    """The names, first row, a full row and the delimiter, if the line is the header of rows below it."""
    rows = _rows_below(lines, header)
    if not rows or _is_title(lines, header, rows[0]):
        return
    for row in rows:  # the first may have blanks
        for delimiter in delimiters_of(lines[row]):
            cells = split(lines[row], delimiter)
            for names in readings(lines[header], delimiter):
                if _has_row_labels(lines[header], lines[row], names, cells):
                    names = ["", *names]
                # Between commas a name may be a number. Between spaces, that is a line such as `temp 300`.
                has_numbers = delimiter.isspace() and any(map(is_value, names))
                if width_of(cells) <= width_of(names) <= len(cells) and not has_numbers:
                    yield names, rows[0], lines[row], delimiter
                    return


def _rows_below(lines: list[str], header: int) -> list[int]:
    """The first three rows under a line, if nothing but units, rules and comments comes between."""
    for first in range(header + 1, min(header + MAX_TITLE_LINES, len(lines))):
        line = lines[first]
        if not (RULE.fullmatch(line) or COMMENT.match(line) or MESSAGE.match(line) or is_units(line)):
            following = range(first, min(first + 3, len(lines)))
            return list(takewhile(lambda row: delimiters_of(lines[row]), following))
    return []


def _is_title(lines: list[str], header: int, first_row: int) -> bool:
    """Whether a comment that could be the header is only a title, with the true header further down."""
    if not COMMENT.match(lines[header]):
        return False
    width = len(lines[first_row].split())
    return any(
        not RULE.fullmatch(line) and not is_units(line) and could_head(line, width, SPACES)
        for line in lines[header + 1 : first_row]
    )


def _has_row_labels(header: str, row: str, names: list[str], cells: list[str]) -> bool:
    """R quotes the labels that it gives no name, and pandas leaves the space above them empty."""
    if len(cells) != len(names) + 1 or not cells[0]:
        return False
    return row.startswith('"') or header[: row.find(cells[0]) + len(cells[0]) + 1].isspace()


def _lack_of(lines: list[str], name: str) -> UnreadableTable:
    first_row = _without_header(lines, 1).first_row
    for header in reversed(range(max(0, first_row - MAX_TITLE_LINES), first_row)):
        if not RULE.fullmatch(lines[header]) and not is_units(lines[header]):
            for names, *_ in _headed_by(lines, header):
                return NoSuchColumn(unknown("column", name, filter(None, names)).replace("Allowed", "It has"))
    return NoSuchColumn(f"no header names the column '{name}'; give its position, with `reduce`")


def _without_header(lines: list[str], column: int) -> Table:
    """The table starts at the first row of the commonest shape, or at a faulty row just above that."""
    shapes = dict(islice(_shapes(lines), _SAMPLED_ROWS))
    if not shapes:
        raise UnreadableTable("no table of numbers is there")
    counts = Counter(shapes.values())
    shape = max(counts, key=lambda shape: (counts[shape], sum(shape[1])))
    delimiter, are_values = shape
    first_row = full_row = next(row for row in shapes if shapes[row] == shape)
    while first_row and _is_faulty_row(lines[first_row - 1], lines[full_row], delimiter):
        first_row -= 1

    position = column - 1
    if delimiter in "|\t" and lines[full_row].lstrip(" ").startswith(delimiter):  # a border, or an indent
        position += 1
    if position >= len(are_values):
        raise NoSuchColumn(f"no column {column} in '{brief(lines[full_row].strip())}'")
    top = first_row
    while top and (RULE.fullmatch(lines[top - 1]) or is_units(lines[top - 1])):
        top -= 1
    if top and _could_be_first_row(lines, top - 1, len(are_values), delimiter):
        raise in_doubt(top - 1, f"'{brief(lines[top - 1].strip())}'")
    heading = range(max(0, top - 1), first_row)
    return Table(heading, first_row, lines[full_row], delimiter, len(are_values), position)


def _shapes(lines: list[str]) -> Iterator[tuple[int, tuple[str, tuple[bool, ...]]]]:
    """Of each line that is at least half numbers: its delimiter, and which of its cells are values."""
    for row, line in enumerate(lines):
        if line and re.search("[0-9]", line) and not COMMENT.match(line) and not is_units(line):
            for delimiter in delimiters_of(line)[:1]:
                cells = split(line, delimiter)
                are_values = tuple(map(is_value, cells[: width_of(cells)]))
                if 2 * sum(are_values) >= sum(map(bool, cells)) and not cells[0].endswith((":", "=")):
                    yield row, (delimiter, are_values)


def _is_faulty_row(line: str, full_row: str, delimiter: str) -> bool:
    cells, full = split(line, delimiter), split(full_row, delimiter)
    if not any(cells) or COMMENT.match(line) or RULE.fullmatch(line) or is_units(line):
        return False
    if not is_value(full[0]):  # a column of labels
        return len(cells) == len(full) and any(map(is_value, cells))
    # Fortran programs often write the number of rows first.
    is_count = (
        len(cells) < len(full) and cells[0].isdigit() and int(cells[0]) > (printed_number(full[0]) or 0)
    )
    return is_value(cells[0]) and not is_count


def _could_be_first_row(lines: list[str], line: int, width: int, delimiter: str) -> bool:
    """Of a line such as `ERROR 20.5` just under a header. Without one above it, it is like `nodes 100`."""
    cells = split(lines[line], delimiter)
    if not line or COMMENT.match(lines[line]) or width_of(cells) != width or not any(map(is_value, cells)):
        return False
    return could_head(lines[line - 1], width, delimiter)


def _require_only_table(lines: list[str], rows: set[int], column: int) -> None:
    """A position does not say which of several tables is meant."""
    others = [line if number not in rows else "" for number, line in enumerate(lines)]
    numeric = {
        row for row, (_, are_values) in _shapes(others) if len(are_values) >= column and all(are_values)
    }
    for row in sorted(numeric):
        if row + 1 in numeric:
            raise UnreadableTable(f"line {row + 1} starts a second table; give the column by its name")
