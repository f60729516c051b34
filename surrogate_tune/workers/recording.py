"""An objective that reports evaluations as they finish, and repeats none that an earlier attempt finished."""

import time
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Floats, Ints, derived_seeds
from surrogate_tune.core.records import NOTE, Block, Evaluated, Failure, Status
from surrogate_tune.problems.base import Problem, Scores
from surrogate_tune.problems.simulator import Simulation, scores_of
from surrogate_tune.workers.serve import clock_stopped, note

FAILURES_KEPT = 20  # per run, where evaluations are not stored; the rest are counted
_FRESH_NUMBERS = 2**30


class RecordingObjective(Objective):
    def __init__(
        self,
        problem: Problem,
        budget: int,
        seed: int,
        maximize: bool,
        *,
        run: int,
        name: str,
        record: bool,
        earlier: Block | None,
        simulation: Simulation | None,
        timed: bool,
    ) -> None:
        """`timed` says that the algorithm has a time limit of its own, which the simulator must not eat."""
        super().__init__(problem, budget, seed, maximize)
        self._run, self._name, self._record, self._timed = run, name, record, timed
        self._earlier, self._simulation = earlier, simulation
        self._step = 0
        self._notes: dict[str, Floats] = {}
        self._failures_kept = 0
        self.first_failure: Failure | None = None

    @property
    def bypassable(self) -> bool:
        return super().bypassable and not self._record

    def planned(self) -> tuple[Floats, dict[str, Floats]] | None:
        if self._earlier is None or not self._record:
            return None
        numbers, columns, _ = self._earlier.select(self._earlier.columns["step"] == self._step)
        if not len(numbers) or not np.array_equal(numbers, self.evaluations + np.arange(len(numbers))):
            return None
        notes = {name.removeprefix(NOTE): column for name, column in columns.items() if name.startswith(NOTE)}
        designs = columns["design"][:, : len(self.problem.variables)]
        return designs, {name: column for name, column in notes.items() if not np.isnan(column).all()}

    def plan(self, designs: Floats, notes: dict[str, Floats]) -> None:
        self._notes = {NOTE + name: column for name, column in notes.items()}
        # A built-in problem answers at once, so only a simulator can be interrupted within a step.
        if self._record and self._simulation and len(designs) and self.planned() is None:
            count = len(designs)
            numbers, unknown = self.evaluations + np.arange(count), np.full(count, np.nan)
            block = self._block(numbers, designs, Scores(unknown, np.zeros((count, 0))), unknown)
            block.columns["status"][:] = Status.PENDING
            note(Evaluated(self._run, block))

    def rescore(self, design: Floats, count: int) -> Scores:
        """Evaluations outside the budget and the record, on seeds that the search has not had."""
        numbers, designs = _FRESH_NUMBERS + np.arange(count), np.tile(design, (count, 1))
        with clock_stopped() if self._timed else nullcontext():
            return _joined([(rows, scores) for rows, scores, _ in self._fresh(numbers, designs)], count)

    def _score(self, designs: Floats) -> Scores:
        numbers = self.evaluations + np.arange(len(designs))
        parts = list(self._recalled(numbers, designs))
        new = np.delete(np.arange(len(designs)), parts[0][0]) if parts else np.arange(len(designs))
        with clock_stopped() if self._timed and self._simulation else nullcontext():
            for rows, scores, seconds in self._fresh(numbers[new], designs[new]):
                self._report(numbers[new[rows]], designs[new[rows]], scores, seconds)
                parts.append((new[rows], scores))
        self._step += 1
        whole = _joined(parts, len(designs))
        if whole.failures and self.first_failure is None:
            self.first_failure = whole.failures[min(whole.failures)]
        return whole

    def _recalled(self, numbers: Ints, designs: Floats) -> Iterator[tuple[Ints, Scores]]:
        """The rows that are stored under the same number with the same design."""
        if self._earlier is None or not len(self._earlier.numbers):
            return
        stored, columns, failures = self._earlier
        at = np.minimum(stored.searchsorted(numbers), len(stored) - 1)
        known = columns["design"][at, : designs.shape[1]]
        same = ((known == designs) | (np.isnan(known) & np.isnan(designs))).all(axis=1)
        rows = np.flatnonzero(same & (stored[at] == numbers) & (columns["status"][at] != Status.PENDING))
        if len(rows):
            failed = {i: failures[n] for i, n in enumerate(numbers[rows].tolist()) if n in failures}
            yield rows, Scores(columns["value"][at[rows]], columns["constraints"][at[rows]], failed)

    def _fresh(self, numbers: Ints, designs: Floats) -> Iterator[tuple[Ints, Scores, Floats]]:
        if not len(numbers):
            return
        seeds = derived_seeds(self.seed, numbers)
        if self._simulation is None:
            start = time.perf_counter()
            scores = self.problem.evaluate(designs, seeds)
            each = (time.perf_counter() - start) / len(numbers)
            yield np.arange(len(numbers)), scores, np.full(len(numbers), each)
            return
        names = [f"{self._name}-evaluation-{number}" for number in numbers.tolist()]
        for answers in self._simulation.stream(designs, seeds, names):
            yield (
                np.array([answer.key for answer in answers]),
                scores_of([answer.failure or answer.result for answer in answers]),
                np.array([answer.seconds for answer in answers]),
            )

    def _report(self, numbers: Ints, designs: Floats, scores: Scores, seconds: Floats) -> None:
        if not self._record and not (scores.failures and self._failures_kept < FAILURES_KEPT):
            return
        block = self._block(numbers, designs, scores, seconds)
        if not self._record:
            block = block.select(sorted(scores.failures))
            self._failures_kept += len(block.numbers)
        note(Evaluated(self._run, block))

    def _block(self, numbers: Ints, designs: Floats, scores: Scores, seconds: Floats) -> Block:
        status = (scores.violations > 0).astype(np.int8)
        for row, failure in scores.failures.items():
            status[row] = failure.status
        columns = {"step": np.full(len(numbers), self._step), "status": status, "value": scores.values}
        columns |= {"seconds": seconds, "design": designs, "constraints": scores.constraints}
        columns |= {name: column[numbers - self.evaluations] for name, column in self._notes.items()}
        return Block(numbers, columns, {int(numbers[row]): why for row, why in scores.failures.items()})


def _joined(parts: list[tuple[Ints, Scores]], count: int) -> Scores:
    values = np.empty(count)
    constraints = np.full((count, max(scores.constraints.shape[1] for _, scores in parts)), np.nan)
    failures: dict[int, Failure] = {}
    for rows, scores in parts:
        values[rows] = scores.values
        constraints[rows, : scores.constraints.shape[1]] = scores.constraints
        failures |= {int(rows[row]): failure for row, failure in scores.failures.items()}
    return Scores(values, constraints, failures)
