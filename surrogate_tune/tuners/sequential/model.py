"""What the runs say about any setting: Kriging on the scale-free scores."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.models.kriging import Hyperparameters, Kriging, fit
from surrogate_tune.space.encoding import features
from surrogate_tune.tuners.sequential.sample import Sample
from surrogate_tune.tuners.sequential.schedule import MAX_ROWS

Notes = Mapping[str, NDArray[Any]]

SEARCH_ROWS = 200  # behind the hyperparameters
REFIT_GROWTH = 1.25  # of the runs, between two searches for them
PRIOR_ROWS = 2.0  # per parameter: the weight of the typical hyperparameters against the fitted ones
TYPICAL_THETA = 1.0  # times the mean squared distance between random settings
TYPICAL_NOISE = 0.15
THETA_FLOOR = 0.02  # of the typical one, so that no parameter is dropped for good
LINEARITIES = (0.0, 0.5, 1.0)  # of the score; see `Sample.values`
NOISE_LIMITS = (1e-3, 10.0)
LEAST_MISFIT = 0.03  # of the noise variance: how far a setting may always lie off the surface
CAUTION = 0.5  # standard errors that count against a setting in the ranking


class Model:
    def __init__(self, sample: Sample, replicates: int, earlier: Notes) -> None:
        """`earlier` holds the `notes` of the previous model, if there was one."""
        self.sample, self.replicates = sample, replicates
        self._rows, owners = _rows(sample, replicates)
        points = features(sample.space, sample.settings[owners])
        if "theta" in earlier and len(sample) < REFIT_GROWTH * earlier["fitted_runs"][0]:
            self.notes = {name: earlier[name] for name in ("theta", "noise", "linearity", "fitted_runs")}
        else:
            self.notes = self._search(points)
        self.values = sample.values(self.notes["linearity"][0])
        fixed = Hyperparameters(self.notes["theta"], float(self.notes["noise"][0]))
        kept = _thinned(len(points), MAX_ROWS)
        self.kriging = fit(points[kept], self._pooled(self.values)[kept], fixed=fixed)
        self.noise = max(self.kriging.noise_sd**2, 1e-12)  # the variance of a row

    def predict(self, settings: Floats) -> tuple[Floats, Floats]:
        return self.kriging.predict(features(self.sample.space, settings))

    def mean(self, settings: Floats) -> Floats:
        return self.kriging.mean(features(self.sample.space, settings))

    def stretched(self, settings: Floats) -> Floats:
        """Points for `correlation`."""
        return features(self.sample.space, settings) * np.sqrt(self.notes["theta"])

    @staticmethod
    def correlation(first: Floats, second: Floats) -> Floats:
        return np.exp(-np.minimum(cdist(first, second, "sqeuclidean"), 60))

    @cached_property
    def run_noise(self) -> float:
        """The variance among the runs of one setting. The model's noise stands in while there are few."""
        sample = self.sample
        squares = ((self.values - sample.means(self.values)[sample.owners]) ** 2).sum()
        guess = 0.0 if sample.deterministic else self.noise * self.replicates
        return float(squares + 2 * guess) / (len(sample) - len(sample.settings) + 2)

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """The mean score of each setting that was run, and its standard error.

        No smooth surface is exact, so the more runs a setting has, the more they count against the model.
        """
        sample, inside = self.sample, self.sample.inside
        own, own_variance = sample.means(self.values), self.run_noise / sample.counts
        mean, sd = np.zeros(len(own)), np.zeros(len(own))
        mean[inside] = self.mean(sample.settings[inside])
        # Only the leaders' errors matter, and they are the costly part.
        leading = np.flatnonzero(inside)[np.minimum(mean, own)[inside].argsort(kind="stable")[:MAX_ROWS]]
        sd[inside] = self.kriging.process_sd
        sd[leading] = self.predict(sample.settings[leading])[1]
        misfit = max(self.noise - self.run_noise / self.replicates, LEAST_MISFIT * self.noise)
        misfits = np.where(inside, misfit, 1.0)
        trust = misfits / (misfits + own_variance)
        return mean + trust * (own - mean), np.sqrt((1 - trust) ** 2 * sd**2 + trust * own_variance)

    @cached_property
    def ranking(self) -> Ints:
        """The settings that were run, best first; those that mostly fail come last."""
        mean, error = self.estimates
        return np.lexsort((mean + CAUTION * error, ~self.sample.reliable))

    def _pooled(self, values: Floats) -> Floats:
        used = self._rows >= 0
        return np.bincount(self._rows[used], values[used]) / np.bincount(self._rows[used])

    def _search(self, points: Floats) -> dict[str, NDArray[Any]]:
        """The most likely hyperparameters, drawn towards typical ones: few noisy rows fit anything."""
        kept, parameters = _thinned(len(points), SEARCH_ROWS), len(self.sample.space)
        points = points[kept]
        found = fit(points, self._pooled(self.sample.values(0.5))[kept], noise=True).hyperparameters
        weight = len(kept) / (len(kept) + PRIOR_ROWS * parameters)
        typical = TYPICAL_THETA * 6 / parameters
        theta = np.maximum(found.theta, THETA_FLOOR * typical) ** weight * typical ** (1 - weight)
        noise = np.clip(found.noise, *NOISE_LIMITS) ** weight * TYPICAL_NOISE ** (1 - weight)

        def unevenness(linearity: float) -> float:
            values = self._pooled(self.sample.values(linearity))[kept]
            return _unevenness(fit(points, values, fixed=Hyperparameters(theta, noise)), values)

        numbers = {
            "noise": noise,
            "linearity": min(LINEARITIES, key=unevenness),
            "fitted_runs": len(self.sample),
        }
        return {"theta": theta} | {name: np.array([number]) for name, number in numbers.items()}


def _unevenness(kriging: Kriging, values: Floats) -> float:
    """How far the size of the errors goes with the prediction. The model assumes that it does not."""
    if not kriging.process_sd:
        return 0.0
    errors = kriging.leave_one_out()
    sizes, predicted = np.abs(errors) / kriging.leave_one_out_sd(), values - errors
    return float(abs(np.mean(sizes * (predicted - predicted.mean()))) / (predicted.std() or 1.0))


def _rows(sample: Sample, replicates: int) -> tuple[Ints, Ints]:
    """Each run's row, or -1 outside the ranges, and each row's setting.

    The model has one noise variance, so a setting gets a row for every `replicates` of its runs.
    """
    order = sample.owners.argsort(kind="stable")
    owners = sample.owners[order]
    nth = np.arange(len(order)) - (sample.counts.cumsum() - sample.counts)[owners]
    last = np.maximum(sample.counts // replicates - 1, 0)[owners]  # takes in the odd runs
    leader = np.empty(len(order), dtype=int)  # the first run of each run's row
    leader[order] = order[np.arange(len(order)) - nth + np.minimum(nth // replicates, last) * replicates]
    rows, inside = np.full(len(order), -1), sample.inside[sample.owners]
    first, rows[inside] = np.unique(leader[inside], return_inverse=True)
    return rows, sample.owners[first]


def _thinned(count: int, most: int) -> Ints:
    """The latest rows, which lie where it matters, and an even share of the earlier ones."""
    if count <= most:
        return np.arange(count)
    start = count - most // 4
    return np.append(np.linspace(0, start - 1, most - most // 4).astype(int), np.arange(start, count))
