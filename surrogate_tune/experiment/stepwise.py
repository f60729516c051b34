"""A run on a simulator, whose evaluations are calls of their own.

So a worker or a whole machine can vanish at the cost of one evaluation, and a step's designs spread over all
the workers. Each step is journalled before it is made.
"""

import time

import numpy as np

from surrogate_tune.algorithms.run import Run
from surrogate_tune.core.calls import Calls
from surrogate_tune.errors import ExperimentError
from surrogate_tune.store.files import Writer
from surrogate_tune.store.ledger import Entry
from surrogate_tune.workers.channel import PROPOSALS, Answer, Call
from surrogate_tune.workers.evaluations import Evaluations
from surrogate_tune.workers.job import Job


class StepwiseRun:
    def __init__(self, run: Run, job: Job, writer: Writer, ledger: str, number: int, problem: int) -> None:
        self._run, self._writer, self._ledger, self._number = run, writer, ledger, number
        self._evaluations = Evaluations(job, ledger, number, problem, run.task.problem)
        self._pending = Calls()
        self._in_flight = 0  # calls
        # The time of earlier attempts is known only by their evaluations.
        self._start = time.monotonic() - float(np.nansum(run.evaluations["seconds"]))
        self._cpu_seconds = float(np.nansum(run.evaluations["cpu_seconds"]))

    @property
    def idle(self) -> bool:
        return not self._in_flight

    def cut_short(self) -> bool:
        """End the search with what it has found. Returns whether that is anything."""
        self._run.until = 0.0
        return not self._run.evaluations.pending.all()

    def withdrawn(self) -> None:
        """One of its calls will not be made."""
        self._in_flight -= 1

    def ask(self) -> list[Call] | None:
        """No calls while a step is under way, and None when the run is over."""
        if self._in_flight:
            return []
        self._evaluations.keep_best_folders(self._run)
        if self._run.awaits_proposal:
            calls = [Call((self._number, PROPOSALS), (self._run.proposal(),), handler=PROPOSALS)]
        else:
            self._pending = self._run.ask()
            self._store(self._pending)
            calls = self._evaluations.calls(self._pending)
        self._in_flight = len(calls)
        return calls or None

    def tell(self, answers: list[Answer]) -> None:
        self._in_flight -= len(answers)
        self._cpu_seconds += float(np.nansum([answer.cpu_seconds for answer in answers]))
        if answers[0].key[1] != PROPOSALS:
            finished = self._evaluations.finished(self._pending, answers)
            self._store(finished)
            self._run.tell(finished)
        elif failure := answers[0].failure:
            raise ExperimentError.of_our_own(f"the next step of run {self._number}", *failure[:2])
        else:
            self._run.accept(answers[0].result)

    def answer(self) -> Answer:
        """As a worker would give it for a whole run."""
        return Answer(self._number, *self._run.result(), time.monotonic() - self._start, self._cpu_seconds)

    def _store(self, calls: Calls) -> None:
        self._writer.add(self._ledger, Entry(self._evaluations.to_store(calls), run=self._number))
