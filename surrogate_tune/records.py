"""What the layers hand each other about calls and runs."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints


class Status(IntEnum):
    OK = 0
    INFEASIBLE = 1
    FAILED = 2
    TIMEOUT = 3

    def __str__(self) -> str:
        return self.name.lower()


class Failure(NamedTuple):
    """Why a call gave no value."""

    reason: str  # one line, by which failures are grouped
    detail: str = ""  # the command, traceback or end of the output
    timeout: bool = False

    @property
    def status(self) -> Status:
        return Status.TIMEOUT if self.timeout else Status.FAILED


@dataclass(frozen=True)
class Batch:
    """Runs that a tuner plans at once. They are numbered in the order planned, across batches."""

    stage: int  # from 1
    algorithms: Ints  # (runs,) positions in the experiment's list
    problems: Ints  # (runs,) positions in the list of problems or of instances
    settings: Floats  # (runs, parameters) codes
    notes: dict[str, NDArray[Any]] = field(default_factory=dict)  # numbers that the tuner wants stored

    def __len__(self) -> int:
        return len(self.algorithms)


Cell = bool | int | float | str | None
Rows = list[dict[str, Cell]]


@dataclass(frozen=True)
class Findings:
    """What a tuner concludes from the finished runs."""

    weights: Floats  # of the leading runs that it used
    tables: dict[str, Rows] = field(default_factory=dict)  # each column holds one type
    recommended: Floats | None = None  # (algorithms, parameters) codes; an all-NaN row where there is none
    warnings: list[str] = field(default_factory=list)
