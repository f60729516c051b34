"""A Kriging model of observations, with a word on how far it can be trusted."""

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import InputError
from surrogate_tune.models import kriging
from surrogate_tune.reports.observations import Observations
from surrogate_tune.space.encoding import features

MIN_POINTS = 3
MAX_POINTS = 1000  # a fit costs their cube
USEFUL_ERROR = 0.9  # of the values' spread; a model with a larger cross-validated error shows nothing


class Surrogate:
    def __init__(self, observed: Observations) -> None:
        self.space, self.notes = observed.space, list(observed.notes)
        count = len(observed.values)
        if count < MIN_POINTS:
            raise InputError(f"a model needs at least {MIN_POINTS} values, and there are {count}")
        rows = np.arange(count)
        if count > MAX_POINTS:
            rows = np.sort(np.random.default_rng(0).choice(count, MAX_POINTS, replace=False))
            self.notes.append(f"It is fitted to {MAX_POINTS:,} of them, drawn at random.")
        values = observed.values[rows]
        self._model = kriging.fit(features(self.space, observed.codes[rows]), values, noise=observed.noisy)
        error = float(np.sqrt(np.mean(self._model.leave_one_out() ** 2)))
        self.notes.append(
            f"Its leave-one-out error is {error:.3g}, where the values' sd is {values.std():.3g}."
        )
        if not error < USEFUL_ERROR * values.std():
            self.notes.append("That is hardly better than guessing the mean: the data show nothing.")

    def predict(self, codes: Floats) -> tuple[Floats, Floats]:
        """The mean and its standard error."""
        return self._model.predict(features(self.space, codes))
