"""Problems that are evaluated call by call in worker processes, so that a crash costs one evaluation."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.problems.base import Problem, Scores
from surrogate_tune.usercode.code import Rules
from surrogate_tune.workers.channel import Answer, Call
from surrogate_tune.workers.pool import Pool
from surrogate_tune.workers.serve import Handler
from surrogate_tune.workers.worker import Worker


@dataclass(frozen=True)
class Site:
    """Where and how a simulator's calls are made."""

    folder: Path  # holds a folder for each call of a command
    timeout: float | None = None
    lanes: int = 1  # calls at once


class Simulator(Problem):
    unused: Sequence[str] = ()  # variables that are known never to reach the code

    @abstractmethod
    def simulate(
        self, design: list[float], seed: int, folder: Path, timeout: float | None
    ) -> Reading | Failure:
        """One call, in a worker. `folder` is for this call alone, and does not exist yet."""

    def prepare(self) -> None:
        """Once in each worker, before its first call."""

    def rules(self, timeout: float | None) -> Rules:
        """The time limit and retries that the worker's parent applies."""
        return Rules()

    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        """In this process, unprotected. Experiments go through a `Simulation`."""
        self.prepare()
        with TemporaryDirectory() as scratch:
            rows = zip(designs.tolist(), seeds.tolist(), strict=True)
            return scores_of([self.simulate(*row, Path(scratch, "call"), None) for row in rows])

    def make_handler(self) -> Handler:
        self.prepare()

        def handle(
            design: list[float], seed: int, folder: str, timeout: float | None
        ) -> tuple[object, Failure | None]:
            outcome = self.simulate(design, seed, Path(folder), timeout)
            return (None, outcome) if isinstance(outcome, Failure) else (outcome, None)

        return handle


class Simulation:
    """A simulator with its workers. They end with the process that owns them."""

    def __init__(self, simulator: Simulator, site: Site) -> None:
        self._site, self._rules = site, simulator.rules(site.timeout)
        self._first = Worker(simulator.make_handler)
        self._first.start()
        self._others = [Worker(simulator.make_handler) for _ in range(site.lanes - 1)]
        self._pool: Pool | None = None

    def stream(self, designs: Floats, seeds: Ints, names: Sequence[str]) -> Iterator[list[Answer]]:
        """Answers as they finish, keyed by row. `names` are for the calls' folders."""
        rows = zip(designs.tolist(), seeds.tolist(), names, strict=True)
        calls = [
            Call(row, (design, seed, f"{self._site.folder}/{name}", self._site.timeout), self._rules)
            for row, (design, seed, name) in enumerate(rows)
        ]
        if self._pool is None and self._others and len(calls) > 1:
            self._pool = Pool([self._first, *self._others])
        if self._pool is not None:
            self._pool.submit(calls)
            waiting = len(calls)
            while waiting:
                if answers := self._pool.collect(1.0):
                    waiting -= len(answers)
                    yield answers
            return
        while calls:
            answered = set()
            for answers in self._first.run(calls, math.inf):
                answered.update([answer.key for answer in answers])
                if answers:
                    yield answers
            calls = [call for call in calls if call.key not in answered]


def scores_of(outcomes: Sequence[Reading | Failure]) -> Scores:
    """Where calls differ in their number of constraints, the missing ones are NaN."""
    readings = {row: outcome for row, outcome in enumerate(outcomes) if isinstance(outcome, Reading)}
    values = np.full(len(outcomes), np.nan)
    constraints = np.full(
        (len(outcomes), max((len(r.constraints) for r in readings.values()), default=0)), np.nan
    )
    for row, reading in readings.items():
        values[row] = reading.value
        constraints[row, : len(reading.constraints)] = reading.constraints
    failures = {row: outcome for row, outcome in enumerate(outcomes) if isinstance(outcome, Failure)}
    return Scores(values, constraints, failures)
