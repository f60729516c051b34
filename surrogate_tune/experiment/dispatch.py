"""Planned runs on their way to the workers, and their answers on the way to the store."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from surrogate_tune.core.records import Block, RunResult, Status
from surrogate_tune.store.files import Writer
from surrogate_tune.store.ledger import Planned
from surrogate_tune.workers.channel import Answer, Call
from surrogate_tune.workers.job import Job

BACKLOG = 20_000  # runs handed to the pool at a time


class Dispatch:
    def __init__(
        self, writer: Writer, name: str, job: Job, limit: int | None, ask: Callable[[], Planned | None]
    ):
        self.writer, self.name, self.job, self.limit, self._ask = writer, name, job, limit, ask
        self.ledger = writer.stored.ledgers[name]
        self.in_flight = 0
        self._next_plan = self._next_run = 0
        self._calls: Iterator[Call] = iter(())
        self._asked_at: tuple[int, int] | None = None

    def calls(self, backlog: int = BACKLOG) -> list[Call]:
        """More runs to hand out, if the tuner has any. With none, and none in flight, the work is done."""
        calls: list[Call] = []
        while self.in_flight <= backlog // 2 and len(calls) < (wanted := backlog - self.in_flight):
            calls += islice(self._calls, wanted - len(calls))
            if len(calls) < wanted and not self._open_plan():
                break
        self.in_flight += len(calls)
        return calls

    def _open_plan(self) -> bool:
        ledger = self.ledger
        if self.limit is not None and self._next_run >= self.limit:
            return False
        if self._next_plan == len(ledger.plans):
            # Nothing can change a tuner's mind before another batch has finished.
            state = (len(ledger.plans), ledger.finished_batches)
            plan = None if state == self._asked_at else self._ask()
            self._asked_at = state
            if plan is None:
                return False
            self.writer.add(self.name, plan)
        plan = ledger.plans[self._next_plan]
        self._calls = self._pending(plan, self._next_run)
        self._next_plan, self._next_run = self._next_plan + 1, self._next_run + len(plan.batch)
        return True

    def _pending(self, plan: Planned, start: int) -> Iterator[Call]:
        batch, ledger = plan.batch, self.ledger
        rules = [self.job.rules(algorithm) for algorithm in range(len(self.job.algorithms))]
        kind = "run" if self.name == "runs" else self.name
        pending = np.flatnonzero(ledger.status[: self.limit][start : start + len(batch)] == Status.PENDING)
        for rows in np.split(pending, range(BACKLOG, len(pending), BACKLOG)):
            columns = (
                start + rows,
                batch.algorithms[rows],
                batch.problems[rows],
                plan.seeds[rows],
                batch.settings[rows],
            )
            for run, algorithm, *rest in zip(*(column.tolist() for column in columns), strict=True):
                earlier = ledger.evaluations[run].whole() if run in ledger.evaluations else None
                yield Call(run, (kind, run, algorithm, *rest, earlier), rules[algorithm])

    def store(self, messages: list[Any]) -> None:
        answers = [message for message in messages if type(message) is Answer]
        if len(answers) < len(messages):
            for message in messages:
                if type(message) is not Answer:
                    self.writer.add(self.name, message)
        if answers:
            self.in_flight -= len(answers)
            self.writer.add(self.name, _finished(answers))


_NO_RESULT = RunResult(np.nan, False)


def _finished(answers: list[Answer]) -> Block:
    runs, results, failures, seconds = zip(*answers, strict=True)
    values, feasible, evaluations, failed, designs = zip(
        *(result or _NO_RESULT for result in results), strict=True
    )
    status = np.where(feasible, Status.OK, Status.INFEASIBLE).astype(np.int8)
    why = {}
    for row, failure in enumerate(failures):
        if failure:
            status[row], why[runs[row]] = failure.status, failure
    design = np.full((len(runs), max(map(len, filter(None, designs)), default=0)), np.nan)
    for row, codes in enumerate(designs if design.size else ()):
        design[row, : len(codes or ())] = codes or ()
    columns = {"status": status, "value": np.array(values, dtype=float), "evaluations": np.array(evaluations)}
    columns |= {"failed_evaluations": np.array(failed), "seconds": np.array(seconds), "design": design}
    return Block(np.array(runs), columns, why)
