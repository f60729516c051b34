"""An experiment's results in memory, as the sum of the entries in its journal."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from surrogate_tune.arrays import Ints, stack
from surrogate_tune.core.calls import FRESH, Calls, Column, Failure, Status
from surrogate_tune.core.goals import Goals
from surrogate_tune.core.log import Log
from surrogate_tune.core.space import Space
from surrogate_tune.tuners.base import Batch, Findings, History

LEDGERS = ("runs", "validation", "ablation")


class Entry(NamedTuple):
    """Calls that were planned or have finished: runs, or some evaluations of one run."""

    calls: Calls
    run: int | None = None  # whose evaluations they are
    batch_notes: dict[str, Column] | None = None  # the tuner's, if the runs are a new batch

    @classmethod
    def of_batch(cls, batch: Batch, first: int, seeds: Ints) -> "Entry":
        count = len(batch)
        plan = {"run": first + np.arange(count), "stage": np.full(count, batch.stage), "seed": seeds}
        plan |= {"algorithm": batch.algorithms, "problem": batch.problems, "setting": batch.settings}
        if batch.caps is not None:
            plan["cap"] = batch.caps
        return cls(Calls(plan | {"status": np.full(count, Status.PENDING.value, np.int8)}), None, batch.notes)


class Ledger:
    """Runs, planned or finished, and their evaluations. Both are raw: a goal has yet to judge them."""

    def __init__(self) -> None:
        self._runs = Log("run")
        self._evaluations: dict[int, Log] = {}
        self.spans: list[tuple[slice, dict[str, Column]]] = []  # each batch's runs and notes
        self.finished = 0
        self.prefix = 0  # runs that have finished with no gap before them
        self._texts: dict[Failure | None, Failure | None] = {}

    @property
    def runs(self) -> Calls:
        """A run's number is its row."""
        return self._runs.table

    @property
    def planned(self) -> int:
        return len(self._runs)

    @property
    def batches(self) -> list[Batch]:
        runs = self.runs
        algorithms, problems, settings = runs["algorithm"], runs["problem"], runs["setting"]
        stages, caps = runs["stage"], runs["cap"]
        return [
            Batch(
                int(stages[rows.start]), algorithms[rows], problems[rows], settings[rows], notes, caps[rows]
            )
            for rows, notes in self.spans
        ]

    @property
    def finished_batches(self) -> int:
        return sum(rows.stop <= self.prefix for rows, _ in self.spans)

    @property
    def evaluated_runs(self) -> list[int]:
        return sorted(self._evaluations)

    def evaluations(self, run: int) -> Calls:
        return self._evaluations[run].table if run in self._evaluations else Calls()

    def apply(self, entry: Entry) -> None:
        calls = self._sharing_failures(entry.calls)
        if entry.run is not None:
            if len(calls):
                self._evaluations.setdefault(entry.run, Log("evaluation")).put(calls)
            return
        if entry.batch_notes is not None:
            self.spans.append((slice(self.planned, self.planned + len(calls)), entry.batch_notes))
        self._runs.put(calls)
        pending = self.runs.pending
        self.finished = self.planned - int(np.count_nonzero(pending))
        self.prefix = self.planned if self.finished == self.planned else int(pending.argmax())

    def _sharing_failures(self, calls: Calls) -> Calls:
        """A thousand calls that fail alike keep one copy of the traceback."""
        if "failure" not in calls:
            return calls
        failures = calls["failure"].copy()
        for row in np.flatnonzero(calls.failed):
            failures[row] = self._texts.setdefault(failures[row], failures[row])
        return calls | {"failure": failures}

    def entries(self) -> Iterator[Entry]:
        """The fewest entries that rebuild the ledger."""
        yield from (Entry(self.runs[rows], None, notes) for rows, notes in self.spans)
        yield from (Entry(log.table, run) for run, log in self._evaluations.items())

    @classmethod
    def of(cls, entries: Iterator[Entry]) -> "Ledger":
        ledger = cls()
        for entry in entries:
            ledger.apply(entry)
        return ledger


@dataclass
class Usage:
    """Of the workers, over all commands."""

    workers: int = 0  # the most at one time
    worker_seconds: float = 0.0
    busy_seconds: float = 0.0  # of those, in calls that finished


@dataclass
class Stored:
    setup: dict[str, Any]  # the resolved config, and what reports need to know of it
    ledgers: dict[str, Ledger] = field(default_factory=lambda: {name: Ledger() for name in LEDGERS})
    given: Calls = field(default_factory=Calls)  # the evaluations of `start_from`, judged
    findings: Findings | None = None  # None while the journal is ahead of them
    complete: bool = False
    seconds: float = 0.0  # of wall time, over all the commands that worked on it
    usage: Usage = field(default_factory=Usage)

    def __post_init__(self) -> None:
        self._goals: tuple[dict[str, Any], Goals] | None = None

    @property
    def tuning(self) -> Ledger:
        return self.ledgers["runs"]

    @property
    def validation(self) -> Ledger:
        return self.ledgers["validation"]

    @property
    def ablation(self) -> Ledger:
        return self.ledgers["ablation"]

    @property
    def goals(self) -> Goals:
        if self._goals is None or self._goals[0] is not self.setup:
            parameters, *variables = map(
                Space.from_dict, [self.setup["parameters"], *self.setup["variables"]]
            )
            self._goals = self.setup, Goals(self.setup["config"], parameters, variables)
        return self._goals[1]

    @goals.setter
    def goals(self, goals: Goals) -> None:
        """For a report that judges by another goal than the config's."""
        self._goals = self.setup, goals

    def runs(self, ledger: Ledger) -> Calls:
        """The finished ones, judged, each failure with its reason."""
        # A slice needs no copy, and the settings of a million runs are the largest thing in memory.
        runs = ledger.runs[slice(ledger.prefix) if ledger.prefix == ledger.finished else ~ledger.runs.pending]
        if not ledger.planned:
            runs = Calls({"setting": np.empty((0, len(self.setup["parameters"]["ranges"])))})
        return self.goals.judge_runs(self._widened(runs), explain=True)

    def evaluations(self, ledger: Ledger) -> Calls:
        """Of all runs, in order and judged, with the columns `run`, `algorithm` and `problem`."""
        runs = np.array(ledger.evaluated_runs, dtype=int)
        tables = [ledger.evaluations(run) for run in runs.tolist()]
        owners = runs.repeat([len(table) for table in tables])
        whose = {"run": owners} | {name: ledger.runs[name][owners] for name in ("algorithm", "problem")}
        return self.goals.judge_evaluations(self._widened(Calls(whose) | Calls.join(tables)))

    def _widened(self, calls: Calls) -> Calls:
        width = max((len(space["ranges"]) for space in self.setup["variables"]), default=0)
        return calls | {"design": stack([calls.designs, np.empty((0, width))])}

    def history(self, affordable: int | None = None, free: int | None = None) -> History:
        """What a tuner sees: the leading runs that have finished, or for `free` workers all that have."""
        runs = self.tuning.runs[: self.tuning.prefix if free is None else None]
        runs, timing = self.goals.judge_runs(runs), self.goals.timing
        scores = np.where(runs.pending, np.nan, runs.scores)
        at_least, objectives = timing.at_least(runs) if timing else None, None
        if (goal := self.goals.stated).further:
            objectives = np.where(runs.pending[:, None], np.nan, goal.costs(runs))
        return History(self.tuning.batches, scores, at_least, affordable, free, objectives)


def shown_numbers(evaluations: Calls) -> Ints:
    """As people see them: a run's fresh evaluations are numbered on from the last of its search."""
    numbers, fresh = evaluations["evaluation"].copy(), evaluations["step"] == FRESH
    for run in np.unique(evaluations["run"][fresh]):
        start, end = evaluations["run"].searchsorted([run, run + 1])
        own, own_fresh = numbers[start:end], fresh[start:end]
        own[own_fresh] = own[~own_fresh].max(initial=-1) + 1 + np.arange(own_fresh.sum())
    return numbers
