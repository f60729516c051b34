"""The table of calls: the one form in which results travel, from a worker to the journal, models and reports.

A row is a run or an evaluation. A table has those of these columns that are known so far:

    run, evaluation      the call's numbers
    stage, step          the tuner's stage, or the algorithm's step, that asked for it
    algorithm, problem   positions in the config's lists
    seed
    cap                  the time at which a timed run is to be ended, or was; NaN for none
    setting, design      a row of codes each; a run's design is the best that it found
    status, failure      a `Status`, and a `Failure` or None
    out.NAME             an output as the call gave it: a number, or a series padded with NaN
    excess               how far beyond each limit, of earlier results that lack the outputs themselves
    note.NAME            what the algorithm noted about the design
    seconds, cpu_seconds, evaluations, failed_evaluations

`Goal.judge` adds `value`, `objective` and `violation`, and decides whether a call that ended is feasible.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Bools, Floats, Ints

OUT, NOTE = "out.", "note."

# In place of a step: earlier results that the user brought, and fresh evaluations of a noisy final design.
GIVEN, FRESH = -1, -2
FIRST_FRESH = 2**30  # the number of the first fresh evaluation, beyond those of any search that is stored

Column = NDArray[Any]


class Status(IntEnum):
    PENDING = -1  # planned, or to be made again
    OK = 0
    INFEASIBLE = 1
    FAILED = 2
    TIMEOUT = 3
    CAPPED = 4  # a timed run that was ended once it could not beat the leader; no failure, and no success

    def __str__(self) -> str:
        return self.name.lower()


class Failure(NamedTuple):
    """Why a call failed, or was capped."""

    reason: str  # one line, by which failures are grouped
    detail: str = ""  # the command, traceback or end of the output
    timeout: bool = False
    killed: bool = False  # by a signal from outside, which says little about the call itself
    lacking: bool = False  # it ran to its end but lacks an output, so it stands under a goal that needs none
    misnamed: str = ""  # an output that the config asks for by a name or column that the call does not have
    capped: bool = False

    @property
    def status(self) -> Status:
        if self.capped:
            return Status.CAPPED
        return Status.TIMEOUT if self.timeout else Status.FAILED


CAPPED = Failure("capped", capped=True)


def timed_out(limit: float, detail: str) -> Failure:
    return Failure(f"timed out after {limit:g} s", detail, timeout=True)


Outputs = dict[str, float | Floats]
Outcome = tuple[Outputs, Failure | None]  # of one call of the user's code; one that lacks an output has both

_COUNTS = ("run", "evaluation", "step", "seed", "evaluations", "failed_evaluations")
_TYPES: dict[str, Any] = dict.fromkeys(_COUNTS, np.int64)
_TYPES |= dict.fromkeys(("stage", "algorithm", "problem"), np.int32)
_TYPES |= {"status": np.int8, "failure": object}
_MATRICES = ("setting", "design")


def is_outcome(column: str) -> bool:
    return column.startswith(OUT) or column in ("failure", "excess")


def blank(name: str, shape: tuple[int, ...]) -> Column:
    """A column in which nothing is known: NaN, or else 0 for counts and None for failures."""
    kind = _TYPES.get(name)
    if kind is None:
        return np.full(shape, np.nan)
    return np.empty(shape, object) if kind is object else np.zeros(shape, kind)


def fill(target: Column, rows: Any, cells: Column) -> None:
    """Write cells into blank rows, which may be wider."""
    if target.ndim == 1:
        target[rows] = cells
    elif cells.ndim == 1:
        target[rows, 0] = cells
    else:
        target[rows, : cells.shape[1]] = cells


class Calls:
    """`calls["seed"]` is a column, and `calls[rows]` the table of some rows. Nothing changes it in place."""

    __slots__ = ("columns",)

    def __init__(self, columns: Mapping[str, Column] | None = None) -> None:
        self.columns = dict(columns or {})

    @classmethod
    def of_designs(cls, designs: Floats, **notes: Any) -> "Calls":
        """Evaluations that are yet to be made. A note is a number for them all, or one for each."""
        columns: dict[str, Column] = {"design": designs}
        columns["status"] = np.full(len(designs), Status.PENDING.value, np.int8)
        for name, note in notes.items():
            columns[NOTE + name] = np.broadcast_to(note, len(designs)).astype(float)
        return cls(columns)

    @classmethod
    def of_outputs(cls, failures: Mapping[int, Failure] | None = None, **outputs: Floats) -> "Calls":
        """Finished calls, from a column for each output. `failures` are by row."""
        columns = {OUT + name: column for name, column in outputs.items()}
        return cls(columns | _statuses(len(next(iter(outputs.values()))), failures or {}))

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Any]], failures: Sequence[Failure | None]) -> "Calls":
        """Finished calls, as workers report them one by one."""
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: _column_of(name, rows) for name in names}
        return cls(columns | _statuses(len(rows), {row: why for row, why in enumerate(failures) if why}))

    @classmethod
    def join(cls, tables: Iterable["Calls"]) -> "Calls":
        """One below the other. Where a table lacks a column, or has a narrower one, the cells are blank."""
        tables = [table for table in tables if table.columns]
        if len(tables) == 1:
            return tables[0]
        ends = np.cumsum([0, *map(len, tables)]).tolist()
        columns = {}
        for name in dict.fromkeys(name for table in tables for name in table.columns):
            parts = {i: table.columns[name] for i, table in enumerate(tables) if name in table.columns}
            columns[name] = blank(name, (ends[-1], *max(part.shape[1:] for part in parts.values())))
            for i, part in parts.items():
                fill(columns[name], slice(ends[i], ends[i + 1]), part)
        return cls(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @overload
    def __getitem__(self, which: str) -> Column: ...

    @overload
    def __getitem__(self, which: slice | list[int] | Column) -> "Calls": ...

    def __getitem__(self, which: Any) -> Any:
        """A column that the table lacks is blank."""
        if not isinstance(which, str):
            return Calls({name: column[which] for name, column in self.columns.items()})
        if which in self.columns:
            return self.columns[which]
        return blank(which, (len(self), 0) if which in _MATRICES else (len(self),))

    def __or__(self, more: "Calls | Mapping[str, Column]") -> "Calls":
        """With further columns, or other ones."""
        return Calls({**self.columns, **(more.columns if isinstance(more, Calls) else more)})

    def without(self, names: Iterable[str]) -> "Calls":
        dropped = set(names)
        return Calls({name: column for name, column in self.columns.items() if name not in dropped})

    def row(self, position: int) -> dict[str, Any]:
        return {name: column[position] for name, column in self.columns.items()}

    def _under(self, prefix: str) -> dict[str, Column]:
        return {name[len(prefix) :]: cells for name, cells in self.columns.items() if name.startswith(prefix)}

    @property
    def outputs(self) -> dict[str, Floats]:
        return self._under(OUT)

    @property
    def notes(self) -> dict[str, Floats]:
        return self._under(NOTE)

    @property
    def designs(self) -> Floats:
        return self["design"]

    @property
    def status(self) -> Ints:
        return self["status"]

    @property
    def pending(self) -> Bools:
        return self.status == Status.PENDING.value

    @property
    def failed(self) -> Bools:
        return (self.status == Status.FAILED.value) | (self.status == Status.TIMEOUT.value)

    @property
    def capped(self) -> Bools:
        return self.status == Status.CAPPED.value

    @property
    def lacking(self) -> Bools:
        """The calls that have failed only for lack of an output, and so may stand under another goal."""
        lacking = self.failed
        lacking[lacking] = [why is None or why.lacking for why in self["failure"][lacking]]
        return lacking

    @property
    def succeeded(self) -> Bools:
        """Feasible or not."""
        return self.feasible | (self.status == Status.INFEASIBLE.value)

    @property
    def feasible(self) -> Bools:
        return self.status == Status.OK.value

    @property
    def scores(self) -> Floats:
        """Of a judged table: the objective, which is minimised, and infinity for all but the feasible."""
        return np.where(self.feasible, self["objective"], np.inf)


def as_row(outputs: Outputs) -> dict[str, Any]:
    return {OUT + name: output for name, output in outputs.items()}


def _statuses(count: int, failures: Mapping[int, Failure]) -> dict[str, Column]:
    columns = {"status": np.zeros(count, np.int8)}
    if failures:
        columns["failure"] = blank("failure", (count,))
        for row, failure in failures.items():
            columns["status"][row], columns["failure"][row] = failure.status, failure
    return columns


def _column_of(name: str, rows: Sequence[Mapping[str, Any]]) -> Column:
    missing = 0 if name in _TYPES else np.nan
    cells = [row.get(name, missing) for row in rows]
    try:
        return np.array(cells, dtype=_TYPES.get(name, float))
    except ValueError:  # series of several lengths
        column = blank(name, (len(cells), max(map(np.size, cells))))
        for row, cell in enumerate(cells):
            column[row, : np.size(cell)] = cell
        return column
