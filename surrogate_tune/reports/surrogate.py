"""A Kriging model of observations, with a word on how far it can be trusted."""

import numpy as np
from scipy import stats

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space.encoding import features
from surrogate_tune.errors import InputError
from surrogate_tune.models import kriging
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.statistics import LEVEL

MIN_POINTS = 3
MAX_POINTS = 1000  # a fit costs their cube
MIN_MEANS = 200
USEFUL_ERROR = 0.9  # of the values' spread; a model with a larger cross-validated error shows nothing


class Surrogate:
    def __init__(self, observed: Observations) -> None:
        self.space, self.notes = observed.space, list(observed.notes)
        count = len(observed.values)
        if count < MIN_POINTS:
            raise InputError(f"a model needs at least {MIN_POINTS} values, and there are {count}")
        codes, values = self._thinned(observed)
        self._model = kriging.fit(features(self.space, codes), values, noise=observed.noisy)
        residuals = self._model.leave_one_out()
        error = float(np.sqrt(np.mean(residuals**2)))
        spread = float(values.std()) if np.ptp(values) else 0.0
        self.useful = error < USEFUL_ERROR * spread
        if observed.noisy and spread:
            self.notes.append(f"The model puts the sd of the noise at {self._model.noise_sd:.3g}.")
            # Noise keeps the error high however real the trend, and few points can look like one by chance.
            evidence = -self._model.deviance > stats.chi2.isf(LEVEL, len(self.space) + 1)
            self.useful = evidence and error < spread
        self.notes.append(f"Its leave-one-out error is {error:.3g}, where the values' sd is {spread:.3g}.")
        if not self.useful:
            self.notes.append("That is no clear gain on guessing the mean: the data show nothing.")

    def _thinned(self, observed: Observations) -> tuple[Floats, Floats]:
        codes, values = observed.codes, observed.values
        if len(values) <= MAX_POINTS:
            return codes, values
        if observed.noisy:
            _, first, groups, counts = np.unique(np.nan_to_num(codes, nan=np.inf), True, True, True, axis=0)
            # The model has one level of noise, which means of about equally many runs share.
            if counts.min() > 1 and counts.max() <= 2 * counts.min() and len(counts) <= MAX_POINTS:
                parts = max(1, min(counts.min(), MIN_MEANS // len(counts)))  # several show the noise
                order = np.argsort(groups, kind="stable")
                batches = [
                    b for own in np.split(order, counts.cumsum()[:-1]) for b in np.array_split(own, parts)
                ]
                self.notes.append(f"The model is fitted to {len(batches):,} means of repeats.")
                return codes[first].repeat(parts, axis=0), np.array([values[own].mean() for own in batches])
        rows = np.sort(np.random.default_rng(0).choice(len(values), MAX_POINTS, replace=False))
        self.notes.append(f"The model is fitted to {MAX_POINTS:,} of the {observed.noun}s, drawn at random.")
        return codes[rows], values[rows]

    def mean(self, codes: Floats) -> Floats:
        return self._model.mean(features(self.space, codes))

    def predict(self, codes: Floats) -> tuple[Floats, Floats]:
        """The mean and its standard error."""
        return self._model.predict(features(self.space, codes))
