"""Step 2 and eq. 11: the models of one step, as a function of points of the unit cube."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.classifier_tr import KrigingSearch
from surrogate_tune.algorithms.constraints import magnitudes, to_model
from surrogate_tune.algorithms.criteria import SPACING
from surrogate_tune.algorithms.filling import NewDesigns
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.kriging import Kriging, fit

PENALTY = 1e3  # p of eq. 11, in ranges of the modelled values above the best
INVALID = 1e6  # the same for a design that breaks a cheap constraint
CAUTION = 0.1  # standard errors by which a design should be predicted to meet a constraint


class Landscape:
    """Kriging of the successes `rows`. `values` stand in for the archive's, and may cover other rows."""

    def __init__(
        self, options: KrigingSearch, archive: Archive, rows: Ints, values: Floats | None = None
    ) -> None:
        self._problem, self._space = archive.problem, archive.problem.variables
        self._new = NewDesigns(archive)
        self.smooth = self._new.continuous
        self._plain = self._space.is_box and bool(self.smooth.all())
        self._taken = archive.unit
        self.features = archive.unit if self._plain else features(self._space, archive.designs)
        self.limits: list[Callable[[Floats], Floats]] = []  # further ones on features, met when <= 0

        def model(rows: Ints, values: Floats) -> Kriging:
            per_variable = options.theta == "per-variable"
            return fit(self.features[rows], values, per_variable=per_variable, noise=self._problem.noisy)

        values = (archive.values if values is None else values)[rows]
        self._model = model(rows, (values - values.min()) / (np.ptp(values) or 1.0))
        rows = rows[archive.succeeded[rows]]
        cheap = self._problem.cheap_constraints(archive.designs[rows])
        self._cheap_scales = magnitudes(cheap)
        self._constraints = [model(rows, column) for column in to_model(archive.constraints[rows], cheap).T]

    def assess(self, points: Floats, boldness: float = 0.0) -> tuple[Floats, Floats]:
        """The prediction less `boldness` standard errors, and every constraint, the cheap ones first."""
        columns = [np.empty((len(points), 0))]
        if self._cheap_scales.size or not self._plain:
            designs, allowed = self._space.from_unit(points)
            cheap = np.ones((len(points), len(self._cheap_scales)))
            if cheap.size and allowed.any():
                cheap[allowed] = self._problem.cheap_constraints(designs[allowed]) / self._cheap_scales
            columns.append(np.nan_to_num(cheap, nan=1.0, posinf=1.0, neginf=-1.0))
            points = points if self._plain else features(self._space, designs)
        columns += [_bound(model, points, CAUTION) for model in self._constraints]
        columns += [limit(points) for limit in self.limits]
        return _bound(self._model, points, -boldness), np.column_stack(columns)

    def modified(self, points: Floats, boldness: float = 0.0) -> Floats:
        """Eq. 11. The penalty slopes towards the designs that escape it."""
        values, constraints = self.assess(points, boldness)
        if constraints.size:
            excess = np.maximum(constraints, 0)
            total = excess.sum(axis=1)
            values = np.where(total > 0, PENALTY + total / (1 + total), values)
            if self._cheap_scales.size:
                total = excess[:, : len(self._cheap_scales)].sum(axis=1)
                values = np.where(total > 0, INVALID + total, values)
        if not self._plain:  # where designs are discrete, a search would settle on one that is taken
            values = np.where(self._new.allows(points), values, values + 2 * INVALID)
        return values

    def take(self, points: Floats, spacing: float = SPACING) -> Floats | None:
        """The design of the first of the points that is valid and new. It then counts as taken."""
        points = points[self._new.allows(points)]
        designs = self._space.from_unit(points)[0]
        placed = self._space.to_unit(designs)
        apart = np.flatnonzero(cdist(placed, self._taken).min(axis=1) >= spacing)
        if not len(apart):
            return None
        self._new.take(points[apart[0]])
        self._taken = np.vstack([self._taken, placed[apart[0]]])
        return designs[apart[0]]


def _bound(model: Kriging, points: Floats, errors: float) -> Floats:
    if not errors:
        return model.mean(points)
    mean, sd = model.predict(points)
    return mean + errors * sd
