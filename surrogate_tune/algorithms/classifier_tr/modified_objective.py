"""Step 2 and eq. 11: the Kriging prediction, with a penalty where a design should fail or be infeasible."""

from collections.abc import Sequence

import numpy as np

from surrogate_tune.acquisition.constraints import ConstrainedOutputs, Constraint
from surrogate_tune.acquisition.region import Excess
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.classifier_tr import KrigingSearch
from surrogate_tune.algorithms.filling import allowed_region
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.kriging import Kriging, fit

PENALTY = 1e3  # p of eq. 11, in ranges of the modelled values above the best
INVALID = 1e6  # the same for a design that breaks a cheap constraint
CAUTION = 0.1  # standard errors by which a design should be predicted to meet a constraint


class ModifiedObjective:
    """A function of points of the unit cube, to be minimised."""

    def __init__(
        self, options: KrigingSearch, task: Task, calls: Calls, rows: Ints, limits: Sequence[Excess] = ()
    ) -> None:
        """The models learn from `rows`, whose objectives must be known. `limits` are on `features`."""
        self._problem, self._limits = task.problem, limits
        self.region = allowed_region(task, calls.designs)
        self._is_continuous = task.variables.is_box and bool(self.region.continuous.all())
        points = features(task.variables, calls.designs)

        def kriging(rows: Ints, values: Floats) -> Kriging:
            per_variable = options.theta == "per-variable"
            return fit(points[rows], values, per_variable=per_variable, noise=task.problem.noisy)

        values = calls["objective"][rows]
        self._model = kriging(rows, (values - values.min()) / (np.ptp(values) or 1.0))

        successes = rows[calls.succeeded[rows]]
        cheap = task.problem.cheap_constraints(calls.designs[successes])
        largest = np.abs(np.nan_to_num(cheap, posinf=0, neginf=0)).max(axis=0)
        self._cheap_scales = np.where(largest > 0, largest, 1.0)
        outputs = ConstrainedOutputs.of(task.goal.modelled(calls), successes, cheap).squashed()
        self._constraints = [Constraint(kriging(successes, own), low, high) for own, low, high in outputs]

    def __call__(self, points: Floats, boldness: float = 0.0) -> Floats:
        """Eq. 11. The penalty slopes towards the designs that escape it."""
        values, excess = self.parts(points, boldness)
        if excess.size:
            violations = np.maximum(excess, 0)
            total = violations.sum(axis=1)
            values = np.where(total > 0, PENALTY + total / (1 + total), values)
            cheap = violations[:, : len(self._cheap_scales)].sum(axis=1)
            values = np.where(cheap > 0, INVALID + cheap, values)
        if not self._is_continuous:  # a search would settle on a design that is taken
            values = np.where(self.region.allows(points), values, values + 2 * INVALID)
        return values

    def parts(self, points: Floats, boldness: float = 0.0) -> tuple[Floats, Floats]:
        """The prediction less `boldness` standard errors, and the excess over each limit, cheap first."""
        columns = [self._cheap_excess(points)]
        if not self._is_continuous:
            points = self.region.features(points)
        columns += [constraint.excess(points, CAUTION) for constraint in self._constraints]
        columns += [limit(points) for limit in self._limits]
        if not boldness:
            return self._model.mean(points), np.column_stack(columns)
        mean, error = self._model.predict(points)
        return mean - boldness * error, np.column_stack(columns)

    def _cheap_excess(self, points: Floats) -> Floats:
        """Scaled and finite. A design that a rule forbids breaks them all."""
        excess = np.ones((len(points), len(self._cheap_scales)))
        if not excess.size:
            return excess
        designs, allowed = self.region.space.from_unit(points)
        if allowed.any():
            excess[allowed] = self._problem.cheap_constraints(designs[allowed]) / self._cheap_scales
        return np.nan_to_num(excess, nan=1.0, posinf=1.0, neginf=-1.0)
