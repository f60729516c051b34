"""Global steps: designs from which another descent might find a better fit."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.acquisition.failures import ProbabilityOfSuccess
from surrogate_tune.algorithms.auto.fit.evaluations import Evaluations
from surrogate_tune.algorithms.filling import allowed_region
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.residuals import ResidualModel, in_span

MOST_POINTS = 100  # in the global model
APART = 0.05  # on the unit cube: nearer designs add nothing to the global picture
CANDIDATES = 400
AWAY = 0.5  # a start's least distance from all designs, as a share of the median candidate's
OPTIMISM = 1.0  # standard errors by which the residuals' length might be less than predicted


class Starts:
    def __init__(self, seen: Evaluations) -> None:
        self._seen = seen
        self._region = allowed_region(seen.task, seen.calls.designs)
        self._features = features(seen.task.variables, seen.calls.designs)
        rows = _spread(self._features, seen.ranking)
        self._residuals, self._limited = in_span(seen.residuals[rows]), seen.limited(rows)
        self._model = ResidualModel.fit(self._features[rows], self._residuals)

    def best(self, taken: Floats, rng: np.random.Generator) -> Floats | None:
        """The candidate with the least lower confidence bound, of those that are new and likely to work."""
        points = self._region.admit(self._candidates(rng))
        if not len(points):
            return None
        places, calls = self._region.features(points), self._seen.calls
        gaps = cdist(places, self._region.features(taken)).min(axis=1)
        if not gaps.any():
            return None
        basis = self._model.basis(places)

        lengths = np.linalg.norm(
            self._residuals[0] + basis @ self._model.coefficients(self._residuals), axis=1
        )
        errors = np.linalg.norm(self._model.deviations(self._residuals)) * self._model.uncertainty(places)
        limited = self._limited.values[0] + basis @ self._model.coefficients(self._limited.values)
        is_infeasible = ((limited < self._limited.low) | (limited > self._limited.high)).any(axis=1)
        success = ProbabilityOfSuccess(self._features[~calls.pending], calls.succeeded[~calls.pending])
        is_doubtful = is_infeasible | (success.values(places) < np.log(0.5))
        is_known = gaps <= AWAY * np.median(gaps)
        return points[np.lexsort((lengths - OPTIMISM * errors, is_doubtful, is_known))[0]]

    def _candidates(self, rng: np.random.Generator) -> Floats:
        """A wrong fit often has most variables right, so half of these keep some of the best design's."""
        points = self._region.uniform(CANDIDATES, rng)
        is_kept = rng.random(points.shape) < rng.uniform(-1, 1, (CANDIDATES, 1))
        return np.where(is_kept, self._seen.points[self._seen.ranking[0]], points)


def _spread(points: Floats, ranking: Ints) -> Ints:
    """The best, and then each time the farthest from those chosen."""
    chosen, gaps = [0], np.full(len(ranking), np.inf)
    while len(chosen) < MOST_POINTS:
        gaps = np.minimum(gaps, np.linalg.norm(points[ranking] - points[ranking[chosen[-1]]], axis=1))
        if gaps.max() < APART:
            break
        chosen.append(int(gaps.argmax()))
    return ranking[chosen]
