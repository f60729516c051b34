"""What the layers hand each other about calls and runs."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import NOTE as NOTE
from surrogate_tune.core.calls import Failure as Failure
from surrogate_tune.core.calls import Status as Status
from surrogate_tune.core.calls import timed_out as timed_out


class Reading(NamedTuple):
    """What a call of the user's code gave."""

    value: float
    constraints: tuple[float, ...] = ()


class RunResult(NamedTuple):
    value: float  # as the user counts it, so higher is better if the experiment maximises
    feasible: bool
    evaluations: int = 0
    failed_evaluations: int = 0
    design: list[float] | None = None


class Block(NamedTuple):
    """Some finished runs, or some evaluations of one run, as columns with a row for each number."""

    numbers: Ints
    columns: dict[str, NDArray[Any]]
    failures: dict[int, Failure]  # by number

    def select(self, rows: Any) -> "Block":
        numbers = self.numbers[rows]
        kept = (
            {number: self.failures[number] for number in self.failures.keys() & set(numbers.tolist())}
            if self.failures
            else {}
        )
        return Block(numbers, {name: column[rows] for name, column in self.columns.items()}, kept)


class Evaluated(NamedTuple):
    """What a worker reports in the middle of a run."""

    run: int
    block: Block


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
