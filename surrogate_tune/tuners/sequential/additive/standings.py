"""The settings that were run, best first: by the model, and more by their own runs the more they have."""

from functools import cached_property

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints, thinned
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.tuners.sequential.additive.fit import Fit
from surrogate_tune.tuners.sequential.additive.response import Response
from surrogate_tune.tuners.sequential.additive.terms import Axes
from surrogate_tune.tuners.sequential.model import CAUTION
from surrogate_tune.tuners.sequential.sample import Sample

MOST_RUNS = 60_000  # of the model, which bounds its memory
REFERENCE = -1  # the block of a run whose setting was chosen, and not drawn
_LEAST_MISFIT = 0.05  # of the variance: how far a setting may always lie off the model
_WORTH_OF_TIMED_MODEL = (3.0, 10.0)  # runs; it has seen few whole tails of times, so it is never trusted far


class Standings:
    def __init__(self, axes: Axes, sample: Sample, over_runs: OverRuns) -> None:
        self.sample, self.over_runs = sample, over_runs
        self.rows = rows = np.sort(thinned(np.arange(len(sample))[::-1], MOST_RUNS))
        self.problems, numbers = np.unique(sample.problems[rows], return_inverse=True)
        self._places = axes.places(sample.settings)
        self.places = np.asfortranarray(self._places[sample.owners[rows]])
        at_least = None if sample.at_least is None else sample.at_least[rows]
        self.fit = Fit(axes, self.places, Response(sample.scores[rows], at_least, numbers, over_runs))

    @cached_property
    def _own_costs(self) -> tuple[Ints, Floats, Floats]:
        """The setting, the cost against the best settings and the weight of each run that counts.

        Of timed runs only the references count: the others finished only if they were lucky.
        """
        fit, response, sample = self.fit, self.fit.response, self.sample
        offsets = fit.bulk.offsets[response.problems]
        weights = np.ones(len(offsets))
        if response.of_ratios:
            weights = np.exp(offsets) / np.exp(fit.bulk.offsets).mean()
            costs = response.costs / fit.usual_cost / weights
        elif response.log:
            costs = np.log(response.costs) - offsets - fit.best
        else:
            costs = (response.costs if response.by_mean else response.values) - offsets - fit.best
        counted = (np.bincount(response.problems, response.valued) > 0)[response.problems]
        if sample.at_least is not None:
            counted &= sample.blocks[self.rows] == REFERENCE
        return sample.owners[self.rows][counted], costs[counted], weights[counted]

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """Of each setting's objective, and their standard errors."""
        fit, size = self.fit, len(self.sample.settings)
        owners, costs, weights = self._own_costs
        counts, totals = np.bincount(owners, minlength=size), np.bincount(owners, weights, size)
        sums = np.bincount(owners, weights * costs, size)
        deviations = costs - (sums / np.maximum(totals, 1e-300))[owners]
        predicted = np.concatenate(
            [fit.predict(part) for part in np.split(self._places, range(5000, size, 5000))]
        )
        if fit.response.of_ratios:
            deviations = np.minimum(weights * deviations / (costs - deviations), 10)
            predicted = np.exp(np.minimum(predicted, 30))

        # The model is worth as many runs as the noise is larger than its misfit.
        total, repeats = fit.noise.sd**2, len(owners) - np.count_nonzero(counts)
        guess = 0.0 if self.sample.deterministic and len(self.problems) == 1 else total
        pure = float((deviations**2).sum() + 2 * guess) / (repeats + 2)
        worth = max(pure / max(total - pure, _LEAST_MISFIT * max(total, pure)), 1e-9)
        if self.sample.at_least is not None:
            worth = float(np.clip(worth, *_WORTH_OF_TIMED_MODEL))
        means = (sums + worth * predicted) / (totals + worth)
        return np.log(means) if fit.response.of_ratios else means, np.sqrt(pure / (counts + worth))

    @cached_property
    def ranking(self) -> Ints:
        mean, error = self.estimates
        untried = np.bincount(self._own_costs[0], minlength=len(mean)) == 0
        return np.lexsort((mean + CAUTION * error, untried, ~self.sample.reliable))

    @property
    def sound(self) -> Bools:
        return self.sample.reliable

    def value(self, setting: int) -> float:
        """The estimate in the objective's own unit, over the problems in use."""
        response, estimate = self.fit.response, float(self.estimates[0][setting])
        if response.of_ratios:
            return float(np.exp(estimate)) * self.fit.usual_cost
        estimate += self.fit.best + float(self.fit.bulk.offsets.mean())
        return float(np.exp(estimate)) if response.log else response.origin + response.unit * estimate

    def times(self, setting: int) -> Floats:
        """What it is expected to cost on each of `problems`."""
        offsets = np.exp(self.fit.bulk.offsets)
        usual = offsets.mean() if self.fit.response.of_ratios else np.exp(self.fit.bulk.offsets.mean())
        return self.value(setting) * offsets / usual

    def luckiest(self) -> int:
        """The setting of the run that did best, after half of its luck is taken away."""
        fit = self.fit
        merit = (fit.response.values + fit.fitted) / 2 - fit.bulk.offsets[fit.response.problems]
        return int(self.sample.owners[self.rows[np.where(fit.response.valued, merit, np.inf).argmin()]])
