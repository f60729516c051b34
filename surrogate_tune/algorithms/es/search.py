"""One run of the evolution strategy, a generation at a time."""

import math

import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.es import ES
from surrogate_tune.algorithms.es.population import Population
from surrogate_tune.algorithms.es.variation import draw_families, mutate_steps, recombine
from surrogate_tune.algorithms.moves import PERCENT, Moves
from surrogate_tune.arrays import Floats, Ints, differ
from surrogate_tune.core.calls import Calls


class Strategy:
    def __init__(self, options: ES, task: Task, rng: np.random.Generator) -> None:
        self._options, self._task, self._rng = options, task, rng
        self._remaining = task.budget
        self._moves = Moves(task.variables)
        self._gupta = options.selection == "gupta"
        self._samples = options.samples if self._gupta else 1
        self.parents: Population | None = None
        self._candidates: Population
        self._pending: Ints  # the candidates to evaluate, `_samples` times over

    def ask(self, remaining: int) -> Floats:
        self._remaining = remaining
        if self.parents is None:
            self._candidates, known = self._founders(), 0
        else:
            self._candidates = self.parents + self._offspring(self.parents)
            known = 0 if self._gupta else len(self.parents)
        self._pending = np.arange(known, len(self._candidates))
        return np.tile(self._candidates.designs[known:], (self._samples, 1))

    def tell(self, calls: Calls) -> None:
        candidates, size = self._candidates, len(self._pending)
        self._remaining -= len(calls)
        self._adopt(calls.designs[:size])
        for first in range(0, len(calls), size):
            values, violations = (calls[name][first : first + size] for name in ("objective", "violation"))
            candidates.observe(self._pending[: len(values)], values, violations)
        survivors = candidates[self._survivors(candidates)]
        if np.isnan(survivors.windows[0, 0]):  # nothing has worked yet, so there is nothing to breed from
            return
        survivors.ages += 1
        self.parents = survivors[np.flatnonzero(~np.isnan(survivors.windows[:, 0]))]

    def choice(self) -> Floats | None:
        return None if self.parents is None else self.parents.designs[0]

    def _adopt(self, designs: Floats) -> None:
        """Stored designs take the place of those that were asked for, and inherit their step sizes."""
        candidates, rows = self._candidates, self._pending[: len(designs)]
        if (other := differ(designs, candidates.designs[rows])).any():
            candidates.designs[rows[other]] = designs[other]
            candidates.points[rows[other]] = self._task.variables.to_unit(designs[other])
            candidates.windows[rows[other]] = np.nan

    def _founders(self) -> Population:
        """The problem's start and mutants of it; random designs without one, or after those all failed."""
        options, problem = self._options, self._task.problem
        count = min(options.parents, self._remaining)
        columns = 1 if options.step_sizes == "one" else len(problem.variables)
        steps = np.full((count, columns), PERCENT * options.initial_step)
        if problem.start is None or self._remaining < self._task.budget:
            return Population.newborn(*self._moves.random(count, self._rng), steps)
        origin = problem.variables.to_unit(problem.start[None])
        points, designs = self._moves.mutate(origin.repeat(count, axis=0), steps, self._rng)
        points[0], designs[0] = origin[0], problem.start
        return Population.newborn(points, designs, steps)

    def _offspring(self, parents: Population) -> Population:
        options, rng, unordered = self._options, self._rng, self._moves.unordered
        count = min(options.offspring, self._remaining)
        size = len(parents) if options.mixing == "all" else options.mixing
        families = draw_families(count, len(parents), size, rng)
        points = recombine(parents.points, families, count, options.variable_recombination, rng)
        if unordered.any():  # categories have no mean
            points[:, unordered] = recombine(parents.points[:, unordered], families, count, "discrete", rng)
        steps = recombine(parents.steps, families, count, options.step_recombination, rng)
        steps = mutate_steps(steps, points.shape[1], options.tau_multiplier, rng)
        return Population.newborn(*self._moves.mutate(points, steps, rng), steps)

    def _survivors(self, candidates: Population) -> Ints:
        options, budget = self._options, self._task.budget
        if self._gupta:
            spent = (budget - self._remaining) / budget
            confidence = options.confidence_start + spent * (
                options.confidence_end - options.confidence_start
            )
            rows = candidates.contenders(confidence, max(options.parents, options.offspring))
            if len(rows):
                return rows
        max_age = {"comma": 1, "age": options.max_age}.get(options.selection, math.inf)
        if len(self._pending) < options.offspring and not self._remaining:
            max_age += 1  # a generation that the budget cut short does not oust a whole one
        return candidates.ranked(max_age)[: options.parents]
