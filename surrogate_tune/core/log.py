"""A table of calls that grows: rows are added as calls are planned, and completed as they finish."""

from typing import Any

import numpy as np

from surrogate_tune.core.calls import Calls, Column, blank, fill, is_outcome

GROWTH = 1.5  # of the room for rows, which keeps the cost of copying linear in their number


class Log:
    def __init__(self, key: str, calls: Calls | None = None) -> None:
        """`key` is the column of numbers by which rows are known, and kept in order."""
        self._key, self._size, self._room = key, 0, 0
        self._columns: dict[str, Column] = {}
        if calls is not None:
            self.put(calls)

    def __len__(self) -> int:
        return self._size

    @property
    def table(self) -> Calls:
        """A view, which a later `put` may change."""
        return Calls({name: column[: self._size] for name, column in self._columns.items()})

    def put(self, calls: Calls) -> None:
        """Add new rows, and write the given columns of known ones. A new outcome replaces a whole old one."""
        if not len(calls):
            return
        keys, known = calls[self._key], self._size
        in_order = len(keys) == 1 or (keys[1:] > keys[:-1]).all()
        if in_order and (not known or keys[0] > self._columns[self._key][known - 1]):
            self._grow(len(keys))
            self._write(slice(known, self._size), calls)
            return

        stored = self._columns[self._key][:known] if known else keys[:0]
        rows = stored.searchsorted(keys)
        new = rows == known
        new[~new] = stored[rows[~new]] != keys[~new]
        rows[new] = known + np.arange(new.sum())
        self._grow(int(new.sum()))
        self._forget_outcomes(rows[~calls.pending])
        self._write(rows, calls)
        if new.any():
            order = self._columns[self._key][: self._size].argsort()
            for column in self._columns.values():
                column[: self._size] = column[order]

    def _forget_outcomes(self, rows: Any) -> None:
        for name, column in self._columns.items():
            if is_outcome(name):
                column[rows] = None if name == "failure" else np.nan

    def _write(self, rows: Any, calls: Calls) -> None:
        for name, cells in calls.columns.items():
            column = self._columns.get(name)
            if column is None or column.shape[1:] < cells.shape[1:]:
                column = self._reallocate(name, cells.shape[1:])
            fill(column, rows, cells)

    def _grow(self, count: int) -> None:
        self._size += count
        if self._size > self._room:
            self._room = max(self._size, int(GROWTH * self._room))
            for name, column in self._columns.items():
                self._reallocate(name, column.shape[1:])

    def _reallocate(self, name: str, width: tuple[int, ...]) -> Column:
        column = blank(name, (self._room, *width))
        if name in self._columns:
            fill(column, slice(len(self._columns[name])), self._columns[name])
        self._columns[name] = column
        return column
