"""One step of Bayesian optimisation, in a trust region or in the whole space.

Fits Kriging models to the evaluations nearest a centre, and maximises expected improvement times the
probability of feasibility. Further factors keep the search near the centre, and away from failures.
The constants were chosen on benchmarks/peers/development.py.
"""

from typing import NamedTuple

import numpy as np

from surrogate_tune.acquisition.constraints import predicted_feasible
from surrogate_tune.acquisition.failures import boundary_factors
from surrogate_tune.acquisition.functions import (
    Acquisition,
    ExpectedImprovement,
    LocalPenalty,
    Product,
    TrustRegion,
    on_unit_cube,
)
from surrogate_tune.acquisition.region import SPACING
from surrogate_tune.acquisition.search import Effort, along_constraints, maximise
from surrogate_tune.algorithms.auto.ladder import Rung
from surrogate_tune.algorithms.auto.surrogates import MAX_POINTS, Surrogates
from surrogate_tune.algorithms.filling import allowed_region
from surrogate_tune.arrays import Floats, Ints, thinned
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import features

NEAREST, NEAREST_PER_FEATURE = 7, 4  # the successes near the centre from which a local model learns
NOISY_FACTOR = 4  # under noise it takes so many times the neighbours to see a slope
WIDE_FACTOR = 2  # a wide model has so many times the neighbours, enough for a quadratic in 12 variables
RADIUS = 1.3  # of the trust region, in root mean square offsets of a variable: see `trust_radius`
USUAL_OFFSET = 0.2  # stands in while the centre has no neighbour elsewhere
MARGIN = 1.0  # standard errors by which a search along the constraints stays inside them


class Candidate(NamedTuple):
    point: Floats  # of the unit cube
    gain: float  # that it promises, in the objective's units


class ImprovementSearch:
    """About the first of the successes `usable`: in its trust region if `local`, or else everywhere.

    A `wide` local model has more neighbours, and is readier to take the response for smooth.
    """

    def __init__(
        self, surrogates: Surrogates, usable: Ints, local: bool, wide: bool, penalties: list[Acquisition]
    ) -> None:
        task, calls, points = surrogates.task, surrogates.calls, surrogates.points
        centre = int(usable[0])
        self._task, self._local = task, local
        self._centre = points[centre]
        self._centre_on_cube = task.variables.to_unit(calls.designs[[centre]])
        self._centre_is_feasible = bool(calls.feasible[centre])

        distances = np.linalg.norm(points - self._centre, axis=1)
        successes = _nearest_first(usable, distances)
        factor = NOISY_FACTOR if surrogates.noisy else 1
        self._radius = trust_radius(distances[successes], len(task.variables), factor)

        if wide:
            factor = max(factor, WIDE_FACTOR)
        count = min((NEAREST + NEAREST_PER_FEATURE * points.shape[1]) * factor, MAX_POINTS)
        rows = successes[:count]
        if not (local and surrogates.can_fit(rows)):
            rows = thinned(successes, MAX_POINTS)
        self._constraints = surrogates.of_constraints(rows, smooth=wide)
        self._objective = None  # until a design is feasible, feasibility is all that counts
        if self._centre_is_feasible and surrogates.can_fit(rows):
            self._objective, self._mapped_values = surrogates.of_objective(rows, local, smooth=wide)
            self._values = calls["objective"][rows]

        finished = _nearest_first(np.flatnonzero(~calls.pending), distances)
        finished = thinned(finished[: 2 * count] if local else finished, MAX_POINTS)
        self._factors = penalties + boundary_factors(
            points[finished], calls.succeeded[finished], self._centre
        )
        self._least_steps = _least_steps(points)

    def best(self, calls: Calls, rung: Rung, rng: np.random.Generator) -> Candidate | None:
        """None if the models have nothing to say. The calls may have gained pending ones since the fit."""
        if self._objective is None and (self._centre_is_feasible or not self._constraints):
            return None
        space, radius = self._task.variables, rung.reach * self._radius
        factors = list(self._factors)
        if self._local:
            factors.append(TrustRegion(self._centre, np.maximum(radius, self._least_steps)))

        # The Kriging believer: pending designs turn out as predicted, so that the next one goes elsewhere.
        pending = features(space, calls.designs[calls.pending])[-MAX_POINTS:]
        constraints = [constraint.believing(pending) for constraint in self._constraints]
        if self._objective is not None:
            model = self._objective.believing(pending)
            incumbents = np.vstack([self._centre, predicted_feasible(pending, constraints)])
            factors.append(ExpectedImprovement(model, model.mean(incumbents).min(), rung.weight))
        elif len(pending):
            factors.append(LocalPenalty(pending, self._radius / 2))
        feasibility = [constraint.probability for constraint in constraints]
        acquisition = on_unit_cube(Product(*factors, *feasibility), space)

        region = allowed_region(self._task, calls.designs)
        effort = _effort(space, radius, self._local)
        point = maximise(acquisition, region, self._centre_on_cube, rng, effort)
        if point is None:
            return None
        points = point[None]
        if self._local and constraints and self._objective is not None and region.real.any():
            unconstrained = on_unit_cube(Product(*factors), space)
            points = np.vstack([points, along_constraints(unconstrained, constraints, MARGIN, region, point)])
        values = acquisition.values(points)
        return Candidate(points[values.argmax()], self._gain(float(values.max())))

    def _gain(self, log_improvement: float) -> float:
        """From the mapped values' units to the objective's, by the map's slope over the best three."""
        if self._objective is None:
            return np.inf
        mapped, first = np.unique(self._mapped_values, return_index=True)
        values, third = self._values[first], min(2, len(mapped) - 1)
        gain = 2 * np.exp(log_improvement)  # `ExpectedImprovement` weighs each of its terms by a half
        return float(gain * (values[third] - values[0]) / (mapped[third] - mapped[0]))


def trust_radius(distances: Floats, dimensions: int, factor: int) -> float:
    """From the ascending `distances` of the successes, by neighbour number (dimensions + 1) x `factor`.

    Poor steps add neighbours and shrink the region, and a long good one leaves them behind. So the radius
    needs no memory.
    """
    neighbour = min((dimensions + 1) * factor, len(distances) - 1)
    offset = distances[neighbour] / np.sqrt(dimensions) or USUAL_OFFSET
    return float(max(RADIUS * offset, 10 * SPACING))


def _nearest_first(rows: Ints, distances: Floats) -> Ints:
    return rows[distances[rows].argsort(kind="stable")]


def _least_steps(points: Floats) -> Floats:
    """Along each feature, so that a small region reaches the next integer or category."""
    gaps = np.diff(np.sort(points, axis=0), axis=0)
    return np.where(gaps > 0, gaps, 1.0).min(axis=0, initial=1.0)


def _effort(space: Space, radius: float, local: bool) -> Effort:
    """A lighter search than the default, on the scale of the trust region."""
    move = radius / np.sqrt(len(space))
    longest = 4 * move
    if any(range_.spacing for range_ in space.ranges):
        longest = max(longest, 0.5)  # far enough to reach another category
    return Effort(
        uniform_candidates=0 if local else 300,
        uniform_starts=5,
        near_candidates=150,
        near_starts=3,
        moves=(move / 50, longest),
        rounds=3,
        first_step=min(0.05, radius / 10),
        iterations=15,
        tolerance=3e-3,
    )
