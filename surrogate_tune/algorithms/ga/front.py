"""The GA on a trade-off: the survival of NSGA-II (Deb et al. 2002), with the GA's own operators.

The compiled loop holds parents and children as one generation of twice the size; the parents are its elites.
"""

from typing import TYPE_CHECKING

import moocore
import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.ga.search import Evolution
from surrogate_tune.arrays import Floats, Ints, distinct
from surrogate_tune.core.calls import Calls

if TYPE_CHECKING:
    from surrogate_tune.algorithms.ga import GA


class FrontEvolution(Evolution):
    def __init__(self, options: "GA", task: Task, rng: np.random.Generator) -> None:
        doubled = {"population_size": 2 * options.population(task.problem), "elite_fraction": 0.5}
        super().__init__(options.model_copy(update=doubled), task, rng)
        size = self._genes.shape[1]
        self._objectives, self._violations = np.empty((size, len(task.goal.objectives))), np.empty(size)

    def _score(self, rows: Ints, calls: Calls) -> None:
        """Put the survivors first, and copies of them in place of the others, so that only they breed."""
        side, first = self._fields["side"], self._fields["scored"]
        self._objectives[first:], self._violations[first:] = np.nan, np.inf
        if len(calls):
            self._objectives[first + rows] = calls["objectives"]
            self._violations[first + rows] = calls["violation"]
        order, leading = survival_order(self._objectives, self._violations)
        survivors = order[: max(self._fields["elites"], 1)]
        if (survivors[:leading] >= first).any():
            self._fields["age"] = 0  # the front has a new member, so the search has not stalled

        places = np.resize(survivors, len(order))
        self._genes[side] = self._genes[side, places]
        self._objectives, self._violations = self._objectives[places], self._violations[places]
        self._scores[side, 0], self._scores[side, 1] = 1 + np.arange(len(order)), 0.0


def survival_order(objectives: Floats, violations: Floats) -> tuple[Ints, int]:
    """The rows, best first, and how many lead: the front, or else the least infeasible one.

    Feasible rows go by non-dominated rank and then by crowding distance, and the others by violation. A
    repeat of an earlier feasible row comes after those, and a failure last.
    """
    feasible = np.flatnonzero(violations == 0)
    ranks, room = np.full(len(violations), np.inf), np.zeros(len(violations))
    is_repeat = violations == 0
    if len(feasible):
        rows = feasible[distinct(objectives[feasible])[0]]
        is_repeat[rows] = False
        ranks[rows] = moocore.pareto_rank(objectives[rows])
        for rank in np.unique(ranks[rows]):
            room[ranks == rank] = crowding_distances(objectives[ranks == rank])
    order = np.lexsort((-room, ranks, violations, is_repeat, np.isinf(violations)))
    return order, int((ranks == ranks.min()).sum()) if len(feasible) else 1


def crowding_distances(front: Floats) -> Floats:
    """The sum of the gaps between each row's neighbours along each objective; infinite at the ends."""
    distances = np.zeros(len(front))
    for values in front.T:
        order = values.argsort(kind="stable")
        if extent := values[order[-1]] - values[order[0]]:
            distances[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / extent
            distances[order[[0, -1]]] = np.inf
    return distances
