"""One run of simulated annealing, a design at a time."""

import math

import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.moves import PERCENT, Moves
from surrogate_tune.algorithms.sann import SANN
from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Calls

E = 2.7182818  # to R's digits, so that its runs are reproduced
FAILED = (math.inf, math.inf)


class Annealing:
    def __init__(self, options: SANN, task: Task, rng: np.random.Generator) -> None:
        self._options, self._problem, self._rng = options, task.problem, rng
        self._moves = Moves(task.variables)
        self._count = 0  # of the designs evaluated
        self._cooling = 1.0  # the temperature as a share of `temp`
        self._current = self._best = FAILED  # violation and value
        self._point: Floats
        self._candidate: Floats
        self._asked: Floats
        self._choice: Floats | None = None

    def ask(self, remaining: int) -> Floats:
        self._asked = self._next_design()
        return self._asked

    def _next_design(self) -> Floats:
        options, problem = self._options, self._problem
        if not self._count and (first := options.first_design(problem)) is not None:
            self._candidate = problem.variables.to_unit(first[None])
            return first[None].copy()
        if self._current == FAILED:  # small steps may never leave a region that fails
            self._candidate, designs = self._moves.random(1, self._rng)
            return designs
        self._cooling = 1 / math.log((self._count - 1) // options.tmax * options.tmax + E)
        step = PERCENT * options.initial_step * self._cooling  # `temp` has no part in it
        self._candidate, designs = self._moves.mutate(self._point, step, self._rng)
        return designs

    def tell(self, calls: Calls) -> None:
        self._count += 1
        if calls.designs.tobytes() != self._asked.tobytes():  # a stored design
            self._candidate = self._problem.variables.to_unit(calls.designs)
        value = float(calls["objective"][0])
        score = (float(calls["violation"][0]), value)
        if not math.isnan(value) and self._accepts(score):
            self._point, self._current = self._candidate, score
            if score <= self._best:
                self._best, self._choice = score, calls.designs[0].copy()

    def choice(self) -> Floats | None:
        return self._choice

    def _accepts(self, score: tuple[float, float]) -> bool:
        """Metropolis's rule between designs of equal violation; otherwise the lower violation wins."""
        if score <= self._current:
            return True
        if score[0] > self._current[0]:
            return False
        rise = score[1] - self._current[1]
        return self._rng.random() < math.exp(-rise / self._options.temp / self._cooling)
