"""The finished evaluations of a fit, as its search sees them."""

import numpy as np

from surrogate_tune.acquisition.constraints import ConstrainedOutputs
from surrogate_tune.algorithms.base import Task
from surrogate_tune.arrays import Ints
from surrogate_tune.core.calls import Calls

CHANCE = 4.0  # standard deviations of chi-square by which noise alone might raise it


class Evaluations:
    def __init__(self, task: Task, calls: Calls) -> None:
        self.task, self.calls = task, calls
        self.points = task.variables.to_unit(calls.designs)
        self.residuals = task.goal.residuals(calls)
        self.sums = calls["objective"]
        self.ranking = task.goal.order(calls)
        self.ranks = np.full(len(calls), np.inf)
        self.ranks[self.ranking] = np.arange(len(self.ranking))
        self.basins = np.nan_to_num(calls["note.basin"], nan=1)  # results entered by hand have no notes
        self._freedom = max(self.residuals.shape[1] - len(task.variables), 1)
        self._knows_errors = all(match.sigmas is not None for match in task.goal.matches)

    def variance(self, row: int) -> float:
        """Of one residual: the rise in the sum of squares that is one standard error away."""
        return 1.0 if self._knows_errors else self.scatter(row)

    def scatter(self, row: int) -> float:
        """That variance as the fit itself estimates it."""
        return float(self.sums[row] / self._freedom)

    def misfit(self, row: int) -> float:
        """The part of the sum of squares that noise cannot explain."""
        variance = 1.0
        if not self._knows_errors:
            # Differences of neighbours keep the noise and lose a smooth misfit (von Neumann 1941).
            variance = float((np.diff(self.residuals[row]) ** 2).sum() / (2 * self._freedom))
        most = variance * (self._freedom + CHANCE * np.sqrt(2 * self._freedom))
        return max(float(self.sums[row] - most), 0.0)

    def limited(self, rows: Ints) -> ConstrainedOutputs:
        """The outputs whose limits a design among these rows could break, in units of their own size."""
        cheap = self.task.problem.cheap_constraints(self.calls.designs[rows])
        return ConstrainedOutputs.of(self.task.goal.modelled(self.calls), rows, cheap).scaled()
