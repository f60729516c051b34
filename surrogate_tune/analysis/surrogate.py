"""A Kriging model of observations, with a leave-one-out test of whether it has learnt anything."""

from typing import Literal

import numpy as np
from scipy import stats

from surrogate_tune.analysis.statistics import LEVEL
from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import features
from surrogate_tune.errors import InputError
from surrogate_tune.models import kriging

MIN_POINTS = 3
MAX_POINTS = 1000  # a fit costs their cube
MIN_MEANS = 200  # of repeats, which are split into several means where that gives no more than this
USEFUL_ERROR = 0.9  # of the values' spread; a model with a larger cross-validated error shows nothing


class Surrogate:
    def __init__(self, space: Space, codes: Floats, values: Floats, noisy: bool) -> None:
        if len(values) < MIN_POINTS:
            raise InputError(f"a model needs at least {MIN_POINTS} values, and there are {len(values)}")
        self.space = space
        self.thinned_to: Literal["means", "sample"] | None = None
        if len(values) > MAX_POINTS:
            means = _means_of_repeats(codes, values) if noisy else None
            self.thinned_to = "means" if means else "sample"
            codes, values = means or _random_sample(codes, values)
        self.points = len(values)
        self._model = kriging.fit(features(space, codes), values, noise=noisy)
        self.error = float(np.sqrt(np.mean(self._model.leave_one_out() ** 2)))
        self.spread = float(values.std()) if np.ptp(values) else 0.0
        self.useful = self.error < USEFUL_ERROR * self.spread
        self.noise_sd = None
        if noisy and self.spread:
            self.noise_sd = self._model.noise_sd
            # Noise keeps the error high however real the trend, and few points can look like one by chance.
            evidence = -self._model.deviance > stats.chi2.isf(LEVEL, len(space) + 1)
            self.useful = evidence and self.error < self.spread

    def mean(self, codes: Floats) -> Floats:
        return self._model.mean(features(self.space, codes))

    def predict(self, codes: Floats) -> tuple[Floats, Floats]:
        """The mean and its standard error."""
        return self._model.predict(features(self.space, codes))


def _means_of_repeats(codes: Floats, values: Floats) -> tuple[Floats, Floats] | None:
    """The model has one level of noise, so this needs about equally many repeats of every setting."""
    _, first, groups, counts = np.unique(np.nan_to_num(codes, nan=np.inf), True, True, True, axis=0)
    if counts.min() == 1 or counts.max() > 2 * counts.min() or len(counts) > MAX_POINTS:
        return None
    parts = max(1, min(counts.min(), MIN_MEANS // len(counts)))  # several means show the noise
    repeats = np.split(np.argsort(groups, kind="stable"), counts.cumsum()[:-1])
    means = [values[part].mean() for rows in repeats for part in np.array_split(rows, parts)]
    return codes[first].repeat(parts, axis=0), np.array(means)


def _random_sample(codes: Floats, values: Floats) -> tuple[Floats, Floats]:
    rows = np.sort(np.random.default_rng(0).choice(len(values), MAX_POINTS, replace=False))
    return codes[rows], values[rows]
