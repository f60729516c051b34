"""A problem as one run sees it: always minimised, counted against the budget, with the best design kept."""

import math
from dataclasses import replace

import numpy as np

from surrogate_tune.arrays import Floats, derived_seeds
from surrogate_tune.problems.base import Problem, Scores


class Objective:
    def __init__(self, problem: Problem, budget: int, seed: int = 0, maximize: bool = False) -> None:
        self.problem, self.budget, self.seed, self.maximize = problem, budget, seed, maximize
        self.evaluations = 0
        self.failures = 0
        # The best feasible design or, until there is one, the least infeasible.
        self.best_design: Floats | None = None
        self.best_value = math.inf
        self.best_violation = math.inf
        self.final_design: Floats | None = None
        self.given: tuple[Floats, Scores] | None = None

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    @property
    def bypassable(self) -> bool:
        """Whether compiled code may score designs by itself and report only its totals, through `note`."""
        return not self.maximize

    def settle(self, design: Floats) -> None:
        """The design that the algorithm would choose now. Under noise that need not be the best ever seen."""
        self.final_design = design.copy()

    def give(self, designs: Floats, scores: Scores) -> None:
        """Earlier results of the user's. They may be the best, and cost no budget."""
        self.given = designs, self._seen(designs, scores, 0)

    def planned(self) -> tuple[Floats, dict[str, Floats]] | None:
        """The designs and notes of the next step, if an earlier attempt at this run stored them."""
        return None

    def plan(self, designs: Floats, notes: dict[str, Floats]) -> None:
        """These are about to be evaluated."""

    def evaluate(self, designs: Floats) -> Scores:
        """Score at most `remaining` designs."""
        scores = self._score(designs)
        self.failures += len(scores.failures)
        return self._seen(designs, scores, len(designs))

    def _seen(self, designs: Floats, scores: Scores, cost: int) -> Scores:
        if self.maximize:
            scores = replace(scores, values=-scores.values)
        violations = np.where(np.isnan(scores.values), np.inf, scores.violations)
        best = np.lexsort((scores.values, violations))[0]
        self.note(cost, designs[best], float(scores.values[best]), float(violations[best]))
        return scores

    def note(self, evaluations: int, design: Floats, value: float, violation: float) -> None:
        """Count some evaluations, of which this design was the best. The first of equals is kept."""
        self.evaluations += evaluations
        if not math.isnan(value) and (violation, value) < (self.best_violation, self.best_value):
            self.best_design, self.best_value, self.best_violation = design.copy(), value, violation

    def _score(self, designs: Floats) -> Scores:
        numbers = self.evaluations + np.arange(len(designs))
        return self.problem.evaluate(designs, derived_seeds(self.seed, numbers))
