"""Models of where designs break a limit and of where calls fail, to be drawn on a surface."""

import numpy as np

from surrogate_tune.analysis.failure_regions import FOLDS, MIN_EACH
from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.limits import Limit
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.rbf import Boundary

WIDE_RATIO = 10  # of a positive quantity's extremes, beyond which its logarithm is the smoother
MAX_CALLS = 400  # in a boundary, which is fitted once for each fold too
LEAST_ACCURACY = 0.7  # on failures and on successes, averaged; chance scores 0.5


class LimitModel:
    """A surrogate of one limited quantity."""

    def __init__(self, limit: Limit, space: Space, codes: Floats, values: Floats, noisy: bool) -> None:
        self.limit = limit
        self._log = 0 < WIDE_RATIO * values.min() < values.max()
        self._model = Surrogate(space, codes, np.log(values) if self._log else values, noisy)
        self.useful = self._model.useful

    def excess(self, codes: Floats) -> Floats:
        """Above 0 where the limit is predicted to be broken."""
        mean = self._model.mean(codes)
        return self.limit.excess(np.exp(mean) if self._log else mean)


class FailureModel:
    """A support vector machine between the designs that worked and those that failed."""

    def __init__(self, space: Space, worked: Floats, failed: Floats) -> None:
        self._space, self.failures = space, len(failed)
        rng = np.random.default_rng(0)
        worked, failed = (rng.permutation(codes)[: MAX_CALLS // 2] for codes in (worked, failed))
        points = features(space, np.vstack([worked, failed]))
        fails = np.arange(len(points)) >= len(worked)
        self._boundary = Boundary(points, fails)
        # A few failures cannot be cross-validated, and are taken at their word.
        self.tested = len(failed) >= MIN_EACH
        predicted = _cross_validated(points, fails) if self.tested else self._boundary.predict(points) > 0
        self.useful = (predicted[fails].mean() + (~predicted[~fails]).mean()) / 2 >= LEAST_ACCURACY

    def excess(self, codes: Floats) -> Floats:
        """Above 0 where calls are predicted to fail."""
        return self._boundary.predict(features(self._space, codes))


def _cross_validated(points: Floats, fails: Bools) -> Bools:
    predicted, folds = np.zeros(len(points), dtype=bool), np.arange(len(points)) % FOLDS
    for fold in range(FOLDS):
        held = folds == fold
        predicted[held] = Boundary(points[~held], fails[~held]).predict(points[held]) > 0
    return predicted
