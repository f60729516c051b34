"""What one step knows: the evaluations as a model sees them, best first."""

from functools import cached_property

import numpy as np

from surrogate_tune.algorithms.constraints import to_model, unsquashed
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Floats, Ints, thinned
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.kriging import Kriging, fit_quickly
from surrogate_tune.models.transform import transformed

MAX_POINTS = 250  # in a fit, whose cost is cubic
ROUND_OFF = 1e-12  # a scaled constraint that varies less is constant
TRANSFORM_COST = 8.0  # the deviance that a map of the values must gain


class Evidence:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.points = features(archive.problem.variables, archive.designs)

    @cached_property
    def noisy(self) -> bool:
        """Whether the problem is declared so, or replicates differ."""
        rows = np.flatnonzero(self.archive.succeeded)
        rows = rows[np.lexsort(self.points[rows].T)]
        again = (self.points[rows[1:]] == self.points[rows[:-1]]).all(axis=1)
        return self.archive.problem.noisy or bool(np.diff(self.archive.values[rows])[again].any())

    @cached_property
    def ranking(self) -> Ints:
        """The least of noisy values is mostly luck, so there a model of them all decides."""
        rows = self.archive.ranking()
        if not (self.noisy and self.varies(rows)):
            return rows
        means = self.model(thinned(rows, MAX_POINTS))[0].mean(self.points[rows])
        return rows[np.lexsort((means, self.archive.violations[rows]))]

    def varies(self, rows: Ints) -> bool:
        values = self.archive.values[rows]
        return (
            len(rows) > 1
            and bool(values.min() < values.max())
            and bool(np.ptp(self.points[rows], axis=0).any())
        )

    def model(self, rows: Ints, local: bool = False) -> tuple[Kriging, Floats]:
        """Kriging of the likeliest map of the values, and the values so mapped."""
        values = self.archive.values[rows]
        columns, log_slopes = transformed(values, "auto")
        # The extremes fix each map's pole, and would make a pole right beside them look likely.
        inner = np.delete(log_slopes, [values.argmin(), values.argmax()], axis=0)
        axes = _valley(self.points[rows], values) if local and not self.noisy else None
        return self._likeliest(rows, columns, inner, TRANSFORM_COST, axes)

    def constraint_models(self, rows: Ints) -> list[tuple[Kriging, Floats]]:
        """Likewise, of the constraints that a design among these rows could break."""
        known = np.nan_to_num(self.archive.constraints[rows])
        if not known.size:
            return []
        top, bottom = known.max(axis=0) / 2, known.min(axis=0) / 2
        cheap = self.archive.problem.cheap_constraints(self.archive.designs[rows])
        columns = to_model(known[:, top > (bottom - top) / 2], cheap).T
        return [
            self._likeliest(rows, *unsquashed(column)) for column in columns if np.ptp(column) > ROUND_OFF
        ]

    def _likeliest(
        self, rows: Ints, columns: Floats, log_slopes: Floats, cost: float = 0.0, axes: Floats | None = None
    ) -> tuple[Kriging, Floats]:
        """Each map but the first must gain `cost`."""
        costs = -2 * (log_slopes - np.log(columns.std(axis=0))).sum(axis=0)
        costs[1:] += cost
        model = fit_quickly(self.points[rows], columns, noise=self.noisy, costs=costs, axes=axes)
        return model, columns[:, model.column]


def _valley(points: Floats, values: Floats) -> Floats | None:
    """The principal axes of the better points about the best, which follow a valley that lies askew."""
    count, size = points.shape
    if size < 2 or count <= 2 * (size + 1):
        return None
    points = points[values.argsort(kind="stable")]
    weights = np.log((count + 0.5) / np.arange(1, count + 1))
    offsets = points - points[0]
    return np.linalg.eigh(offsets.T * weights @ offsets)[1]
