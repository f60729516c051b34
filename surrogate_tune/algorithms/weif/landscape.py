"""The models of one step, and the criterion that they give."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.ascent import Criterion
from surrogate_tune.algorithms.infill import SPACING, Below, Improvement, Product, Region, Success, maximise
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.models.rbf import RBF, Fits
from surrogate_tune.models.transform import transformed

if TYPE_CHECKING:
    from surrogate_tune.algorithms.weif import WEIF

MIN_POINTS = 3  # with fewer, every width has the same leave-one-out error
CENTRES = 3  # the best points, around which the search for the criterion's maximum looks closely
MIN_SUCCESS = 0.5  # the chance of working below which a design is not tried
PENDING_CLEARANCE = 0.3  # around a pending design, as a share of its distance from the nearest result


class Landscape:
    def __init__(self, options: "WEIF", archive: Archive) -> None:
        self._options = options
        self._objective: RBF | None = None
        self._constraints: list[RBF] = []
        worked = archive.succeeded
        if worked.sum() < MIN_POINTS:
            return
        # A constraint that an evaluation did not report counts as met, as it does in `violations`.
        rows = np.column_stack([archive.values[worked], np.nan_to_num(archive.constraints[worked])])
        points, pooled, differ = _pool(archive.unit[worked], rows)
        if len(points) < MIN_POINTS:
            return
        noisy = (differ or archive.problem.noisy) if options.noisy is None else options.noisy
        values, constraints = pooled[:, 0], pooled[:, 1:]
        violations = np.maximum(constraints, 0).sum(axis=1)
        self._feasible = violations == 0
        self._points = points
        self._centres = points[np.lexsort((values, violations))[:CENTRES]]
        modelled = constraints[:, _expensive(archive) & (np.ptp(constraints, axis=0) > 0)]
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
        pending, blind = archive.unit[archive.pending], archive.unit[~archive.succeeded]
        constraints = [model.visited(blind) for model in self._constraints]
        factors: list[Criterion] = []
        limits = []
        if self._objective is not None and self._options.feasibility == "predicted":
            limits += [partial(_prediction, model) for model in constraints]  # eq. 14
        else:
            factors += [Below(model) for model in constraints]
        if archive.failed.any():
            success = Success(archive.unit[~archive.pending], archive.succeeded[~archive.pending])
            factors.append(success)
            limits.append(lambda points: np.log(MIN_SUCCESS) - success.values(points))
        clearance = np.full(len(archive), SPACING)
        clearance[archive.pending] += PENDING_CLEARANCE * cdist(pending, self._points).min(axis=1)
        region = Region(archive.problem, archive.unit, clearance, tuple(limits))
        if self._objective is None:
            return maximise(Product(tuple(factors)), region, self._centres, rng)

        # Pending designs are taken to turn out as predicted, so that the next one goes elsewhere.
        model, best = self._objective.visited(blind), self._best
        if len(pending):
            hopeful = np.all(
                [np.ones(len(pending)), *(_prediction(c, pending) <= 0 for c in constraints)], axis=0
            )
            best = model.predict(pending)[0][hopeful].min(initial=best)
        # Above 0.5 the criterion can be negative everywhere, where the paper would stop.
        for attempt in dict.fromkeys([weight, min(weight, 0.5)]):
            criterion = Product((Improvement(model, best, attempt), *factors))
            if (point := maximise(criterion, region, self._centres, rng)) is not None:
                return point
        return None


def _fit(points: Floats, values: Floats, options: "WEIF", noisy: bool) -> tuple[RBF, Floats]:
    """The model of the best map of the values, and the values so mapped."""
    columns, log_slopes = transformed(values, options.transform)
    fits = Fits(points, columns, noisy)
    column = fits.likeliest(log_slopes)
    model, mapped = fits.model(column), columns[:, column]
    if options.baseline == "worst":
        model = model.with_mean(mapped.max())
    return replace(model, deviation=options.error_scale * model.deviation), mapped


def _prediction(model: RBF, points: Floats) -> Floats:
    return model.predict(points)[0]


def _pool(points: Floats, rows: Floats) -> tuple[Floats, Floats, bool]:
    """Each distinct point with the mean of its rows, and whether exact replicates differ in value."""
    distances = cdist(points, points)
    first, groups = np.unique((distances < SPACING / 2).argmax(axis=1), return_inverse=True)
    if len(first) == len(points):
        return points, rows, False
    members = groups == np.arange(len(first))[:, None]
    differ = ((distances == 0) & (rows[:, :1] != rows[:, 0])).any()
    return points[first], (members / members.sum(axis=1, keepdims=True)) @ rows, bool(differ)


def _expensive(archive: Archive) -> Bools:
    """Which of the constraints need a model, because no cheap one gives their values."""
    known = archive.constraints[archive.succeeded]
    if not known.size:
        return np.zeros(0, dtype=bool)
    cheap = archive.problem.cheap_constraints(archive.designs[archive.succeeded])
    return ~np.isclose(known[:, :, None], cheap[:, None, :], atol=0).all(axis=0).any(axis=1)
