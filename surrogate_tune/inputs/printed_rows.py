"""Which lines of a program's output are the rows of a table, once its start is known."""

import re
from dataclasses import dataclass

from surrogate_tune.errors import brief
from surrogate_tune.inputs.fields import SPACES, is_value, split, under, width_of
from surrogate_tune.inputs.numbers import printed_number
from surrogate_tune.inputs.printed_header import COMMENT, MESSAGE, RULE, could_head, is_units
from surrogate_tune.inputs.table_layout import MAX_TITLE_LINES

_ORDINARY_ROW = re.compile(r"\s*-?[0-9][-+0-9.eE\s,;]*")


class UnreadableTable(Exception):
    """The column cannot be read whole and for sure."""


def in_doubt(line: int, what: str) -> UnreadableTable:
    return UnreadableTable(f"line {line + 1}: {what} may or may not belong to the table")


@dataclass(frozen=True)
class Table:
    heading: range  # the lines of the header and its units, which may be repeated further down
    first_row: int
    full_row: str  # one without blanks, which shows where the columns are
    delimiter: str
    width: int
    position: int  # of the wanted column


class Rows:
    """Goes down the text and collects the wanted cell of each row.

    Text after the last row is passed over, and so is another table. Where a line may as well be a faulty
    row, or rows may as well belong to another table, it refuses, as a shorter series would look valid.
    """

    def __init__(self, text: list[str], table: Table, named: bool) -> None:
        self.lines: list[int] = []
        self.cells: list[str] = []
        self._text, self._table, self._named = text, table, named
        full = split(table.full_row, table.delimiter)
        self._width = table.width
        self._key = next(position for position, cell in enumerate(full) if cell)  # time, or a label
        self._labelled = not is_value(full[self._key])
        self._heading = {self._gist(text[line]) for line in table.heading if not RULE.fullmatch(text[line])}
        self._header = self._gist(text[table.heading[0]]) if table.heading else None

        self._between: list[int] = []  # the lines of text since the last row
        self._elsewhere = False  # in another table
        for line in range(table.first_row, len(text)):
            self._take(line)

    def _gist(self, line: str) -> str:
        """A title above unnamed columns may say for which step or time they are."""
        return " ".join((line if self._named else re.sub(r"[-+.0-9]+", "0", line)).split())

    def _take(self, line: int) -> None:
        text, table = self._text[line], self._table
        cells = text.split() if table.delimiter == SPACES else text.split(table.delimiter)
        if len(cells) == table.width and not self._between and _ORDINARY_ROW.fullmatch(text):
            self._add(line, cells[table.position].strip())  # nearly every line of a large table
            return

        cells = split(text, table.delimiter)
        if not any(cells) or self._is_rule(text):
            return
        if self._repeats_heading(line, cells):
            if self._gist(text) == self._header:
                self._between, self._elsewhere = [], False
        elif self._elsewhere:
            pass
        elif not self._is_row(line, cells):
            self._between.append(line)
        elif self._belongs(line, cells):
            self._add(line, self._wanted(line, cells))
            self._between = []
        else:
            self._elsewhere = True

    def _add(self, line: int, cell: str) -> None:
        self.lines.append(line)
        self.cells.append(cell)

    def _repeats_heading(self, line: int, cells: list[str]) -> bool:
        return self._gist(self._text[line]) in self._heading and (
            self._named or not self._is_row(line, cells)
        )

    def _is_rule(self, text: str) -> bool:
        overflowed = not text.strip("* ") and (self._width == 1 or len(text) == len(self._table.full_row))
        return bool(RULE.fullmatch(text)) and not overflowed

    def _is_row(self, line: int, cells: list[str]) -> bool:
        """Faulty or not."""
        text, filled = self._text[line], [cell for cell in cells if cell]
        if (COMMENT.match(text) and not is_value(filled[0])) or filled[0].endswith((":", "=")):
            return False
        if not self.lines:
            return True
        fits = width_of(cells) <= self._width <= len(cells)
        if self._after_text() or (line > self.lines[-1] + 1 and not fits):
            return fits and is_value(filled[-1] if self._labelled else filled[0])
        if self._labelled:
            return fits or (is_value(filled[-1]) and "=" not in text and ":" not in text)
        if is_value(filled[0]):
            is_delimited = self._table.delimiter != SPACES and len(cells) > 1
            if fits or is_delimited or all(map(is_value, filled[: self._width])):
                return True
            # `3 did not converge` is a row, and `0.02 seconds elapsed` is not.
            return not self._keys() or self._runs_on(filled[0])
        # `mean 5.2` sums up the rows above it, but a word in the wanted column is a faulty cell.
        is_wanted = self._table.position == self._key and any(map(is_value, filled))
        return fits and (is_wanted or len(set(filled)) == 1)

    def _after_text(self) -> bool:
        return not all(self._is_remark(line) for line in self._between[-MAX_TITLE_LINES:])

    def _is_remark(self, line: int) -> bool:
        return bool(COMMENT.match(self._text[line]) or MESSAGE.match(self._text[line]))

    def _keys(self) -> list[float]:
        """The last numbers of the first column, if they rise or fall throughout as times and counts do."""
        cells = [split(self._text[line], self._table.delimiter)[: self._key + 1] for line in self.lines[-5:]]
        keys = [key for row in cells if (key := printed_number(row[-1].replace(",", "."))) is not None]
        return keys if len(set(keys)) == len(cells) > 1 and keys in (sorted(keys), sorted(keys)[::-1]) else []

    def _runs_on(self, cell: str) -> bool:
        """Whether it could be the next time or count: onward, by at most two of the last steps."""
        keys, number = self._keys(), printed_number(cell.replace(",", "."))
        return bool(keys) and number is not None and 0 < (number - keys[-1]) / (keys[-1] - keys[-2]) <= 2

    def _belongs(self, line: int, cells: list[str]) -> bool:
        """Of a row that may follow text. False if it starts another table."""
        if not self._between or not self.lines:
            return True
        texts = [self._text[between] for between in self._between[-2:]]
        above = texts[0] if is_units(texts[-1]) else texts[-1]
        is_header = could_head(above, self._width, self._table.delimiter) and not MESSAGE.match(above)
        if self._runs_on(cells[self._key]):
            if not self._after_text() or not (is_header or self._could_be_row(above)):
                return True
        elif not is_header:
            if not self._after_text():
                return True
        elif self._named and (line > self.lines[-1] + 2 or len(self._keys()) > 2):
            return False  # it has a header, and stands apart or starts its first column anew
        raise in_doubt(line, f"the rows after '{brief(above.strip())}'")

    def _could_be_row(self, text: str) -> bool:
        cells = split(text, self._table.delimiter)
        return is_value(cells[0]) or (len(cells) == self._width and any(map(is_value, cells)))

    def _wanted(self, line: int, cells: list[str]) -> str:
        text, table = self._text[line], self._table
        if table.delimiter == SPACES and len(cells) < self._width:
            cells = under(text, table.full_row) or cells
        beyond = cells[self._width :]
        has_remark = table.delimiter == SPACES and not any(map(is_value, beyond[:1]))
        if len(cells) < self._width or (any(beyond) and (self._labelled or not has_remark)):
            raise UnreadableTable(
                f"line {line + 1} has {width_of(cells)} fields, not {self._width}: '{brief(text.strip())}'"
            )
        return cells[table.position]
