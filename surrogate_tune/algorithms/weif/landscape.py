"""The models of one step, and the criterion that they give."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.ascent import Criterion
from surrogate_tune.algorithms.constraints import expensive
from surrogate_tune.algorithms.criteria import SPACING, Below, Encoded, Improvement, Product, Success, seen
from surrogate_tune.algorithms.infill import Region, maximise
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Floats, Ints, thinned
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.rbf import RBF, Boundary, Fits
from surrogate_tune.models.transform import transformed

if TYPE_CHECKING:
    from surrogate_tune.algorithms.weif import WEIF

MIN_POINTS = 3  # with fewer, every width has the same leave-one-out error
MAX_POINTS = 400  # in a fit, whose cost is cubic
CENTRES = 3  # the best points, around which the search for the criterion's maximum looks closely
MARGIN = 0.8  # how near to failures a design may be: 1 is level with the last success, and 0 midway
PENDING_CLEARANCE = 0.5  # around a pending design, as a share of its distance from the nearest result


class Landscape:
    def __init__(self, options: "WEIF", archive: Archive) -> None:
        self._options, self._space = options, archive.problem.variables
        self._objective: RBF | None = None
        self._constraints: list[RBF] = []
        worked = archive.succeeded
        if worked.sum() < MIN_POINTS:
            return
        # A constraint that an evaluation did not report counts as met, as it does in `violations`.
        rows = np.column_stack([archive.values[worked], np.nan_to_num(archive.constraints[worked])])
        points = features(self._space, archive.designs[worked])
        distinct, rows, differ = _pool(points, rows)
        if len(distinct) < MIN_POINTS:
            return
        order = _ranked(rows)
        points, values, constraints = points[distinct[order]], rows[order, 0], rows[order, 1:]
        self._feasible = (constraints <= 0).all(axis=1)
        self._centres = archive.unit[worked][distinct[order[:CENTRES]]]
        noisy = (differ or archive.problem.noisy) if options.noisy is None else options.noisy

        cheap = archive.problem.cheap_constraints(archive.designs[worked])
        dear = expensive(archive.constraints[worked], cheap)
        modelled = constraints[:, dear & (constraints != constraints[0]).any(axis=0)]
        if modelled.size:
            fits = Fits(points, modelled / np.abs(modelled).max(axis=0), noisy)
            self._constraints = [fits.model(column) for column in range(modelled.shape[1])]
        if self._feasible.any() and values.min() < values.max():
            self._objective, mapped = _fit(points, values, options, noisy)
            # The least of noisy values is too low to improve on.
            self._best = (self._objective.predict(points)[0] if noisy else mapped)[self._feasible].min()

    def best_point(self, archive: Archive, weight: float, rng: np.random.Generator) -> Floats | None:
        """None when the models have nothing to say. The archive may have gained pending designs."""
        if self._objective is None and (not self._constraints or self._feasible.any()):
            return None
        points = features(self._space, archive.designs)
        pending, blind = points[archive.pending], points[~archive.succeeded]
        constraints = [model.visited(blind) for model in self._constraints]
        factors: list[Criterion] = []
        limits = []
        if self._objective is not None and self._options.feasibility == "predicted":
            limits += [partial(self._upper, model) for model in constraints]  # eq. 14
        else:
            factors += [Below(model) for model in constraints]
        if archive.failed.any():
            outcomes = points[~archive.pending], archive.succeeded[~archive.pending]
            factors.append(Success(*outcomes))
            # Improvement stays high where nothing can be learnt, so a factor alone cannot keep a search out.
            limits.append(partial(self._beyond, Boundary(*outcomes)))
        region = Region(archive.problem, archive.unit, _clearance(archive), tuple(limits))

        def best_by(*factors: Criterion) -> Floats | None:
            return maximise(Encoded.of(Product(factors), self._space), region, self._centres, rng)

        if self._objective is None:
            return best_by(*factors)
        # Pending designs are taken to turn out as predicted, so that the next one goes elsewhere.
        for model in constraints:
            pending = pending[model.predict(pending)[0] <= 0]
        model = self._objective.visited(blind)
        best = model.predict(pending)[0].min(initial=self._best)
        point = best_by(Improvement(model, best, weight), *factors)
        if point is None and weight > 0.5:  # only then can the criterion be negative everywhere
            return best_by(Improvement(model, best, 0.5), *factors)
        return point

    def _upper(self, model: RBF, points: Floats) -> Floats:
        """With no margin a search can close in on a constraint from outside, and never meet it."""
        mean, error = model.predict(seen(self._space, points))
        return mean + error

    def _beyond(self, boundary: Boundary, points: Floats) -> Floats:
        return MARGIN - boundary.predict(seen(self._space, points))


def _fit(points: Floats, values: Floats, options: "WEIF", noisy: bool) -> tuple[RBF, Floats]:
    """The model of the best map of the values, and the values so mapped."""
    columns, log_slopes = transformed(values, options.transform)
    fits = Fits(points, columns, noisy)
    column = fits.likeliest(log_slopes)
    model, mapped = fits.model(column), columns[:, column]
    if options.baseline == "worst":
        model = model.with_mean(mapped.max())
    return replace(model, deviation=options.error_scale * model.deviation), mapped


def _pool(points: Floats, rows: Floats) -> tuple[Ints, Floats, bool]:
    """The first of each distinct point, the mean of its rows, and whether exact replicates differ."""
    distances = cdist(points, points)
    first, groups = np.unique((distances < SPACING / 2).argmax(axis=1), return_inverse=True)
    if len(first) == len(points):
        return first, rows, False
    members = groups == np.arange(len(first))[:, None]
    differ = ((distances == 0) & (rows[:, :1] != rows[:, 0])).any()
    return first, (members / members.sum(axis=1, keepdims=True)) @ rows, bool(differ)


def _ranked(rows: Floats) -> Ints:
    """Best first, by violation and then value. Of too many, the best and an even sample of the rest."""
    return thinned(np.lexsort((rows[:, 0], np.maximum(rows[:, 1:], 0).sum(axis=1))), MAX_POINTS)


def _clearance(archive: Archive) -> Floats:
    clearance = np.full(len(archive), SPACING)
    nearest = cdist(archive.unit[archive.pending], archive.unit[archive.succeeded]).min(axis=1)
    clearance[archive.pending] += PENDING_CLEARANCE * nearest
    return clearance
