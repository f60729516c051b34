"""An experiment's results in memory, as the sum of the entries in its journal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Ints, stack
from surrogate_tune.core.records import Batch, Block, Evaluated, Failure, Findings, Status
from surrogate_tune.tuners.base import History


class Planned(NamedTuple):
    batch: Batch
    seeds: Ints


Entry = Planned | Block | Evaluated


class Log:
    """Blocks as they arrive, in any order. A later row replaces an earlier one with the same number."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []
        self._merged = 0  # leading blocks that were made from small ones
        self._whole: Block | None = None

    def add(self, block: Block) -> None:
        self._blocks.append(block)
        self._whole = None
        if len(self._blocks) - self._merged > 256:  # each block costs a kilobyte, however few its rows
            self._blocks[self._merged :] = [_merge(self._blocks[self._merged :])]
            self._merged += 1

    def whole(self) -> Block:
        """All rows, by number."""
        if self._whole is None:
            self._whole = _merge(self._blocks)
            self._blocks, self._merged = [self._whole] if self._blocks else [], 0
        return self._whole


def _concatenate(blocks: list[Block], rows: Any = slice(None)) -> dict[str, NDArray[Any]]:
    names = dict.fromkeys(name for block in blocks for name in block.columns)
    return {name: stack([b.columns.get(name, len(b.numbers)) for b in blocks])[rows] for name in names}


def _merge(blocks: list[Block]) -> Block:
    if not blocks:
        return Block(np.zeros(0, dtype=int), {}, {})
    every = np.concatenate([block.numbers for block in blocks])
    numbers, from_end = np.unique(every[::-1], return_index=True)
    columns = _concatenate(blocks, len(every) - 1 - from_end)
    failed = set(numbers[columns["status"] >= Status.FAILED].tolist())
    failures = {number: why for block in blocks for number, why in block.failures.items() if number in failed}
    return Block(numbers, columns, dict(sorted(failures.items())))


class Ledger:
    """The planned runs, the finished ones and their evaluations."""

    def __init__(self) -> None:
        self.plans: list[Planned] = []
        self.evaluations: dict[int, Log] = defaultdict(Log)
        self.status = np.zeros(0, dtype=np.int8)  # of every planned run
        self.finished = 0
        self.prefix = 0  # runs that have finished with no gap before them
        self._values = np.zeros(0)
        self._results = Log()
        self._texts: dict[Failure, Failure] = {}

    @property
    def planned(self) -> int:
        return len(self.status)

    @property
    def finished_batches(self) -> int:
        return int(
            np.cumsum([len(plan.batch) for plan in self.plans]).searchsorted(self.prefix, side="right")
        )

    def apply(self, entry: Entry) -> None:
        if isinstance(entry, Planned):
            self.plans.append(entry)
            self.status = np.append(self.status, np.full(len(entry.batch), Status.PENDING, dtype=np.int8))
            self._values = np.append(self._values, np.full(len(entry.batch), np.nan))
        elif isinstance(entry, Evaluated):
            self.evaluations[entry.run].add(self._shared(entry.block))
        elif len(entry.numbers):
            self.finished += int((self.status[entry.numbers] == Status.PENDING).sum())
            self.status[entry.numbers] = entry.columns["status"]
            self._values[entry.numbers] = entry.columns["value"]
            self._results.add(self._shared(entry))
            while self.prefix < self.planned and self.status[self.prefix] != Status.PENDING:
                ahead = self.status[self.prefix : self.prefix + 4096] == Status.PENDING
                self.prefix += int(ahead.argmax()) if ahead.any() else len(ahead)

    def _shared(self, block: Block) -> Block:
        """A thousand calls that fail alike keep one copy of the traceback."""
        failures = {number: self._texts.setdefault(why, why) for number, why in block.failures.items()}
        return block._replace(failures=failures)

    def reopen(self, runs: Ints, statuses: Sequence[Status]) -> None:
        """Have these runs made again. Their evaluations are kept, but for those with these statuses."""
        self.status[runs] = Status.PENDING
        pending = self.status == Status.PENDING
        self.finished = int((~pending).sum())
        self.prefix = int(pending.argmax()) if pending.any() else self.planned
        for run in self.evaluations.keys() & set(runs.tolist()):
            block = self.evaluations[run].whole()
            block = block.select(np.isin(block.columns["status"], statuses))
            block.columns["status"][:] = Status.PENDING
            self.evaluations[run].add(block)

    def results(self) -> Block:
        """The finished runs, in order."""
        block = self._results.whole()
        if len(block.numbers) == self.finished:
            return block
        return block.select(self.status[block.numbers] != Status.PENDING)

    def evaluated(self) -> Block:
        """The stored evaluations of all runs, in order, with a column `run` and without their failures."""
        blocks = {run: log.whole() for run, log in sorted(self.evaluations.items())}
        if not blocks:
            return _merge([])
        runs = np.repeat(list(blocks), [len(block.numbers) for block in blocks.values()])
        numbers = np.concatenate([block.numbers for block in blocks.values()])
        return Block(numbers, {"run": runs} | _concatenate(list(blocks.values())), {})

    def plan(self, name: str) -> NDArray[Any]:
        """`stage`, `seed`, `algorithms`, `problems` or `settings` of every planned run."""
        if name == "seed":
            parts = [plan.seeds for plan in self.plans]
        elif name == "stage":
            parts = [np.full(len(plan.batch), plan.batch.stage, dtype=np.int32) for plan in self.plans]
        else:
            parts = [getattr(plan.batch, name) for plan in self.plans]
        return np.concatenate(parts) if parts else np.zeros(0, dtype=int)

    def history(self, maximize: bool) -> History:
        values = self._values[: self.prefix]
        scores = np.where(self.status[: self.prefix] == Status.OK, -values if maximize else values, np.inf)
        return History([plan.batch for plan in self.plans], scores)

    def entries(self) -> Iterator[Entry]:
        """The fewest entries that rebuild the ledger."""
        yield from self.plans
        yield self.results()
        yield from (Evaluated(run, log.whole()) for run, log in self.evaluations.items())


@dataclass
class Stored:
    setup: dict[str, Any]  # the resolved config, and what reports need to know of it
    ledgers: dict[str, Ledger] = field(default_factory=lambda: {"runs": Ledger(), "validation": Ledger()})
    findings: Findings | None = None  # None while the journal is ahead of them
    complete: bool = False

    @property
    def runs(self) -> Ledger:
        return self.ledgers["runs"]

    @property
    def validation(self) -> Ledger:
        return self.ledgers["validation"]
