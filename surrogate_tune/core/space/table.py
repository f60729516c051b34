"""Designs, and what they scored, from a user's CSV."""

import logging
import math
import re
from typing import NamedTuple

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space
from surrogate_tune.errors import InputError, brief, unknown
from surrogate_tune.inputs.names import theirs
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import MISSING, CsvTable

log = logging.getLogger(__name__)

FAILED = ("failed", "fail", "crash", "crashed", "error", "timeout", "nan", "na", "n/a", "#n/a")

_VALUE_NAMES = ("value", "y", "f", "objective", "cost", "result")
_ROUNDING = 1e-6  # of a range, by which a printed number may overshoot its bound


class Earlier(NamedTuple):
    designs: Floats
    values: Floats  # NaN where an evaluation failed or is pending
    constraints: Floats
    pending: Bools

    def select(self, rows: Bools) -> "Earlier":
        return Earlier(self.designs[rows], self.values[rows], self.constraints[rows], self.pending[rows])


def read_designs(table: CsvTable, space: Space) -> tuple[Floats, Bools]:
    """Codes from the columns NAME or x.NAME, and which rows are within the bounds."""
    columns = [_codes(table, *pair) for pair in zip(_columns(table, space), space.ranges, strict=True)]
    codes = np.column_stack(columns).reshape(len(table), len(space))
    inside = np.ones(len(table), dtype=bool)

    def choose(position: int, low: Floats, high: Floats) -> Floats:
        column = codes[:, position]
        inside[np.abs(column - np.clip(column, low, high)) > _ROUNDING * (high - low)] = False
        return np.where(np.isnan(column), low, np.clip(column, low, high))

    designs = space.build(len(table), choose)[0]
    for row, position in np.argwhere(np.isnan(codes) & ~np.isnan(designs)):
        raise table.error(row, space.names[position], "is empty or NaN, but the design needs a value")
    return np.where(inside[:, None], designs, codes), inside


def _columns(table: CsvTable, space: Space) -> list[str]:
    owners: dict[str, str] = {}
    for name in space.names:
        column = table.find(f"x.{name}") or table.require(name)
        if owners.setdefault(column, name) != name:
            raise InputError(
                f"{table.path}: {owners[column]} and {name} each need a column, but there is only '{column}'"
            )
    return list(owners)


def _codes(table: CsvTable, name: str, range_: Range) -> list[float]:
    codes: dict[str, float] = {}
    for row, text in enumerate(texts := table.texts(name)):
        if text not in codes:
            codes[text] = _code(table, row, name, text, range_)
    return [codes[text] for text in texts]


def _code(table: CsvTable, row: int, name: str, text: str, range_: Range) -> float:
    if (label := theirs(text, range_.labels)) is not None:
        return float(range_.labels.index(label))
    if text.lower() in (*MISSING, "inactive"):
        return math.nan
    number = table.number(row, name, text)
    if number is not None and (code := range_.code(number)) is not None:
        return code
    expected = f"found '{brief(text)}', but it should be a {'whole ' * (range_.kind == 'int')}number"
    raise table.error(row, name, unknown("value", text, range_.labels) if range_.listed else expected)


def read_earlier(table: CsvTable, space: Space) -> Earlier:
    """A row with an empty value is pending. Columns whose names start with `constraint` are met at <= 0."""
    designs, inside = read_designs(table, space)
    used = _columns(table, space)
    others = [name for name in table.names if name not in used]
    limits = [name for name in others if re.match(r"constraint", name, re.IGNORECASE)]
    status = next((name for name in others if name.lower() == "status"), None)
    rest = [name for name in others if name not in limits and name != status]
    named = (name for wanted in _VALUE_NAMES for name in rest if name.lower() == wanted)
    value = next(named, rest[0] if len(rest) == 1 else None)
    if value is None and rest:
        raise InputError(f"{table.path}: one of {', '.join(rest)} should be called value")
    texts = table.texts(value) if value else [""] * len(table)
    states = [text.lower() for text in table.texts(status)] if status else [""] * len(table)
    values, pending = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    for row, (text, state) in enumerate(zip(texts, states, strict=True)):
        if text.lower() not in FAILED and state not in FAILED:
            number = table.number(row, str(value), text)
            if number is None:
                raise table.error(
                    row, str(value), f"found '{brief(text)}', but it should be a number, failed or empty"
                )
            values[row], pending[row] = number if math.isfinite(number) else np.nan, not text
    constraints = np.array([table.numbers(name) for name in limits]).T.reshape(len(table), len(limits))
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        if states[row] == "infeasible" and not (constraints[row] > 0).any():
            raise table.error(row, "status", "is infeasible, but no column `constraint...` is above 0")
        for position in np.flatnonzero(np.isnan(constraints[row])):
            raise table.error(row, limits[position], "is empty, but the row has a value")
    constraints[np.isnan(values)] = np.nan
    if not inside.all():
        first, count = table.lines[int(inside.argmin())], counted(int((~inside).sum()), "row")
        log.warning("%s: left out %s outside the bounds, the first on line %d", table.path, count, first)
    return Earlier(designs, values, constraints, pending).select(inside)
