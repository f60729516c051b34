"""What one step knows: the evaluations as a model sees them, best first."""

from functools import cached_property

import numpy as np

from surrogate_tune.algorithms.constraints import to_model
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Floats, Ints, thinned
from surrogate_tune.models.kriging import Kriging, fit_quickly
from surrogate_tune.models.transform import transformed
from surrogate_tune.space.encoding import features

MAX_POINTS = 250  # in a fit, whose cost is cubic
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

    def model(self, rows: Ints) -> tuple[Kriging, Floats]:
        """Kriging of the likeliest map of the values, and the values so mapped."""
        values = self.archive.values[rows]
        columns, log_slopes = transformed(values, "auto")
        # The extremes fix each map's pole, and would make a pole right beside them look likely.
        inner = np.delete(
            log_slopes - np.log(columns.std(axis=0)), [values.argmin(), values.argmax()], axis=0
        )
        costs = -2 * inner.sum(axis=0) + TRANSFORM_COST * (np.arange(columns.shape[1]) > 0)
        model = fit_quickly(self.points[rows], columns, noise=self.noisy, costs=costs)
        return model, columns[:, model.column]

    def constraint_models(self, rows: Ints) -> list[tuple[Kriging, Floats]]:
        """Likewise, of the constraints that a design among these rows could break."""
        known = np.nan_to_num(self.archive.constraints[rows])
        if not known.size:
            return []
        top, bottom = known.max(axis=0) / 2, known.min(axis=0) / 2
        cheap = self.archive.problem.cheap_constraints(self.archive.designs[rows])
        columns = to_model(known[:, top > (bottom - top) / 2], cheap).T
        return [(fit_quickly(self.points[rows], c, noise=self.noisy), c) for c in columns if np.ptp(c)]
