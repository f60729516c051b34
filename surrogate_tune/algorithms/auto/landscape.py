"""The models about one centre, and the design that they favour."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.algorithms.ascent import Criterion, Pace, slide
from surrogate_tune.algorithms.auto.evidence import MAX_POINTS, Evidence
from surrogate_tune.algorithms.criteria import (
    SPACING,
    Away,
    Below,
    Encoded,
    Improvement,
    Near,
    Product,
    seen,
)
from surrogate_tune.algorithms.infill import Effort, Region, maximise
from surrogate_tune.algorithms.proposer import Archive
from surrogate_tune.arrays import Bools, Floats, Ints, thinned
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.kriging import Kriging, fit
from surrogate_tune.models.rbf import Boundary

NEAREST = (7, 4)  # a local model learns from so many successes near the centre, and so many more a feature
NOISY_FACTOR = 4  # under noise it takes so many times the neighbours to see a slope
RADIUS = 1.3  # in root mean square offsets of a variable, from the centre to neighbour (variables + 1)
MARGIN = 1.0  # standard errors by which a search along the constraints stays inside them
BOUNDARY_WIDTH = 3.0  # of the basis that bounds the failures, in root mean square distances from the centre
BOUNDARY_SD = 0.6  # of its place, where 1 is level with the last success and -1 with the first failure


@dataclass(frozen=True)
class _Failing:
    """A boundary as a surrogate that is negative where evaluations succeed."""

    boundary: Boundary

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        return -self.boundary.predict(points), np.full(len(points), BOUNDARY_SD)

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return *self.predict(points), -self.boundary.slopes(points), np.zeros(points.shape)


class Landscape:
    """About the first of the successes `usable`: in its trust region if `local`, or else everywhere."""

    def __init__(self, evidence: Evidence, usable: Ints, local: bool, avoided: list[Criterion]) -> None:
        archive, points, centre = evidence.archive, evidence.points, int(usable[0])
        self._evidence, self._centre, self._local = evidence, centre, local
        size, factor = len(archive.problem.variables), NOISY_FACTOR if evidence.noisy else 1
        distances = np.linalg.norm(points - points[centre], axis=1)
        rows = usable[distances[usable].argsort(kind="stable")]
        # Poor steps add neighbours and shrink the region, and a long good one leaves them behind. So the
        # radius needs no memory.
        reach = distances[rows[: (size + 1) * factor + 1][-1]] / np.sqrt(size) or 0.2
        self._radius = max(RADIUS * reach, 10 * SPACING)
        count = min((NEAREST[0] + NEAREST[1] * points.shape[1]) * factor, MAX_POINTS)
        self._rows = rows = (
            rows[:count] if local and evidence.varies(rows[:count]) else thinned(rows, MAX_POINTS)
        )

        self._constraints = evidence.constraint_models(rows)
        self._objective = (
            evidence.model(rows, local) if archive.feasible[centre] and evidence.varies(rows) else None
        )
        finished: Ints = np.flatnonzero(~archive.pending)
        finished = finished[distances[finished].argsort(kind="stable")]
        finished = thinned(finished[: 2 * count] if local else finished, MAX_POINTS)
        self._factors = avoided + _failure_factors(
            points[finished], archive.succeeded[finished], points[centre]
        )
        if local:
            self._factors.append(Near(points[centre], np.maximum(self._radius, _cells(points))))

    def best_point(self, archive: Archive, rng: np.random.Generator) -> tuple[Floats, float] | None:
        """A point of the unit cube, and the gain in value that it promises. None if the models are silent.

        The archive may have gained pending designs.
        """
        if self._objective is None and (archive.feasible[self._centre] or not self._constraints):
            return None
        space, points = archive.problem.variables, self._evidence.points[self._rows]
        pending = features(space, archive.designs[archive.pending])[-MAX_POINTS:]
        constraints = [_believing(*fitted, points, pending) for fitted in self._constraints]
        factors = list(self._factors)
        if self._objective is not None:
            model = _believing(*self._objective, points, pending)
            for constraint in constraints:
                pending = pending[constraint.mean(pending) <= 0]
            best = model.mean(np.vstack([self._evidence.points[self._centre], pending])).min()
            factors.append(Improvement(model, best))
        elif len(pending):
            factors.append(Away(pending, self._radius / 2))
        criterion = Encoded.of(Product((*factors, *map(Below, constraints))), space)
        region, centres = Region(archive.problem, archive.unit), archive.unit[[self._centre]]
        point = maximise(criterion, region, centres, rng, self._effort(archive))
        if point is None:
            return None
        points = point[None]
        if self._local and constraints and self._objective is not None and region.smooth.any():
            unconstrained = Encoded.of(Product(tuple(factors)), space)
            points = np.vstack([points, _along_edges(unconstrained, constraints, region, point)])
        values = criterion.values(points)
        return points[values.argmax()], self._gain(float(values.max()))

    def _effort(self, archive: Archive) -> Effort:
        step = self._radius / np.sqrt(archive.unit.shape[1])
        real = all(range_.kind == "real" for range_ in archive.problem.variables.ranges)
        return Effort(
            uniform=(0, 0) if self._local else (300, 5),
            near=(150, 3),
            steps=(step / 50, 4 * step if real else max(4 * step, 0.5)),
            rounds=3,
            pace=Pace(min(0.05, self._radius / 10), 15, 3e-3),
        )

    def _gain(self, log_improvement: float) -> float:
        """From the mapped values' units to the problem's, by the map's slope at the best values."""
        if self._objective is None:
            return np.inf
        mapped, first = np.unique(self._objective[1], return_index=True)
        values, third = self._evidence.archive.values[self._rows][first], min(2, len(mapped) - 1)
        gain = 2 * np.exp(log_improvement)  # `Improvement` weighs each of its terms by a half
        return float(gain * (values[third] - values[0]) / (mapped[third] - mapped[0]))


def _along_edges(criterion: Criterion, constraints: list[Kriging], region: Region, start: Floats) -> Floats:
    """Candidates from a search that treats the constraints as such.

    Once their models are good, the chance of meeting them falls like a cliff, which stops a plain ascent.
    """

    def margins(points: Floats) -> Floats:
        at = seen(region.problem.variables, points)
        bounds = [mean + MARGIN * sd for mean, sd in (model.predict(at) for model in constraints)]
        return np.column_stack([*bounds, region.constraints(points)])

    return region.admit(slide(criterion, start, region.smooth, margins))


def _failure_factors(points: Floats, succeeded: Bools, centre: Floats) -> list[Criterion]:
    """Failures are kept behind a boundary."""
    width = BOUNDARY_WIDTH * float(np.sqrt(((points - centre) ** 2).sum(axis=1).mean()))
    if succeeded.all() or not succeeded.any() or not width:
        return []
    return [Below(_Failing(Boundary(points, succeeded, width)))]


def _believing(model: Kriging, values: Floats, points: Floats, pending: Floats) -> Kriging:
    """Pending designs are taken to turn out as predicted, so that the next one goes elsewhere."""
    if not len(pending):
        return model
    return fit(
        np.vstack([points, pending]), np.append(values, model.mean(pending)), fixed=model.hyperparameters
    )


def _cells(points: Floats) -> Floats:
    """The least step along each feature, so that a small region reaches the next integer or category."""
    gaps = np.diff(np.sort(points, axis=0), axis=0)
    return np.where(gaps > 0, gaps, 1.0).min(axis=0, initial=1.0)
