"""The model of all runs: a bulk that adds up over the parameters, and a chance of disaster that does too."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit, logsumexp, ndtr

from surrogate_tune.arrays import Floats, thinned
from surrogate_tune.models.sparse import SparseRegression
from surrogate_tune.tuners.sequential.additive.noise import Noise
from surrogate_tune.tuners.sequential.additive.response import Response
from surrogate_tune.tuners.sequential.additive.terms import Axes, Family, Terms

MOST_LEADING, MOST_PAIRED = 24, 16  # parameters
_RUNS_PER_PAIR = 6
_CHECKED_ROWS = 1200  # from which the noise is estimated
_BEST_SHARE = 0.03  # of the runs: those whose settings count as the best
_LEAST_DISASTERS = 0.9  # in sum of their chances, for a model of where they happen
# Errors in a chance that is about zero, times a great penalty, would drown all that the bulk says. So at this
# chance a disaster counts for this excess at most, and for more with the cube of the chance.
_TINY_CHANCE, _EXCESS_IF_TINY = 0.01, 30.0
_LOG_ODDS_VARIANCE = 12.0  # large, so that a limit that is met on one side of a value alone can be placed
_NEWTON_STEPS = 5
# The quickest setting often lies at a wall, beyond which all runs fail or are infeasible. A penalty of many
# timeouts would keep the search so far off that it never learns where the wall is, and how steep.
_WALL_VARIANCE, _WALL_STEPS = 400.0, 15
_EXCESS_OF_TRIAL = 1.0  # trying a setting beyond it only wastes a run


class Fit:
    def __init__(self, axes: Axes, places: Floats, response: Response) -> None:
        self.response, self._places = response, places
        self._problems = problems = response.problems
        values, known = response.values, ~response.failed
        counts = np.bincount(problems, known)
        means = np.bincount(problems, values * known) / np.maximum(counts, 1)
        self._between = float(means[counts > 0].var())
        within = float(((values - means[problems])[known] ** 2).sum() / max((counts - 1).clip(0).sum(), 1))
        # Caps hide how widely times vary, so for those it starts from a guess.
        self.spread = float(np.sqrt(max(within, 0.25 if response.censored.any() else 0.0))) or 0.3

        self.noise, self.fitted, self.heights = Noise(self.spread), means[problems], np.zeros(len(values))
        self.chances = response.failed.astype(float)  # that each run was a disaster
        self.terms = Terms(axes)
        self.bulk = SparseRegression(self.terms(places), self.terms.groups, problems, self.spread**2)
        self._improve(passes=2)
        self._add_finer_terms()
        self._improve(passes=3 if response.censored.any() else 2)
        self._fit_disasters()

    # The bulk

    def _improve(self, passes: int) -> None:
        """Each pass weighs the runs by the last one's predictions, and then estimates the noise anew."""
        response = self.response
        rows = thinned(np.flatnonzero(~response.failed)[::-1], _CHECKED_ROWS)
        span = float(np.ptp(response.values[rows]))
        for _ in range(passes):
            steps, weights = self.noise.working_rows(
                response.values - self.fitted, self.heights, response.censored
            )
            weights *= np.maximum(1 - self.chances, 1e-9)
            working = self.fitted + steps
            self.fitted = self.bulk.fit(working, weights, self._between + 0.1 * self.spread**2, rounds=2)
            own = self.fitted - self.bulk.offsets[self._problems]
            self.best = float(np.quantile(own[~response.failed], _BEST_SHARE))
            self.heights = np.maximum(own - self.best, 0)
            self._between = float(self.bulk.offsets.var())

            # Each run is set against the prediction that the others give for it.
            leverage = np.minimum(weights[rows] * self.bulk.variance_at(rows), 0.9)
            gaps = response.values - self.fitted
            gaps[rows] += (working - self.fitted)[rows] * leverage / (1 - leverage)
            self.noise = self.noise.refitted(
                gaps[rows], self.heights[rows], response.censored[rows], span, self.spread / 2
            )
            chances = self.noise.disaster_chances(gaps, self.heights, response.censored, span)
            self.chances = np.where(response.failed, 1.0, chances)
            self.noise = self.noise.having_seen(chances[response.uncapped & ~response.failed])

    def _add_finer_terms(self) -> None:
        count = len(self.terms.axes.each)
        sizes = np.bincount(self.terms.groups.owners, self.bulk.coefficients**2)[:count]
        ranked = [
            at for at in (-sizes).argsort(kind="stable").tolist() if len(self.terms.axes.each[at].codes) > 1
        ]
        paired = min(MOST_PAIRED, 1 + int(np.sqrt(2 * len(self.fitted) / _RUNS_PER_PAIR)))
        leading, hardness = tuple(sorted(ranked[:MOST_LEADING])), self._hardness()
        by_hardness = leading if hardness.any() else ()
        self.terms = replace(
            self.terms, leading=leading, paired=tuple(sorted(ranked[:paired])), by_hardness=by_hardness
        )
        start, self.bulk.terms = (
            self.bulk.variances,
            np.empty((0, 0)),
        )  # two such matrices may not fit in memory
        terms = self.terms(self._places, hardness[self._problems])
        self.bulk = SparseRegression(terms, self.terms.groups, self._problems, self.spread**2, start)

    def _hardness(self) -> Floats:
        """Of each problem. A mean of times is decided on the hard ones, so zero is put there."""
        offsets = self.bulk.offsets
        if not self.response.of_ratios or offsets.std() < 0.2:
            return np.zeros(len(offsets))
        return (offsets - np.average(offsets, weights=np.exp(offsets - offsets.max()))) / offsets.std()

    # Disasters: failures, time-outs of a setting that is usually quick, and other outliers

    def _fit_disasters(self) -> None:
        response, gaps = self.response, self.response.values - self.fitted
        # A run that would have been capped anyway says nothing about them.
        telling = np.where(
            response.censored, np.maximum(ndtr(gaps / self.noise.sds(self.heights)), self.chances), 1
        )
        telling[~response.solved[self._problems]] = 0
        self.risk: SparseRegression | None = None
        self.risk_terms, self.excess = Terms(self.terms.axes), 0.0
        self._walled = False  # whether a mean of times meets more failures than hangs
        weights = telling * self.chances
        seen = weights * (response.uncapped | response.failed)  # a capped run only hints at one
        if seen.sum() < _LEAST_DISASTERS:
            return
        self.excess = max(float(np.average(self._excesses(), weights=seen)), 0.0)
        self._walled = response.of_ratios and seen[response.failed].sum() > seen.sum() / 2
        variance, steps = (
            (_WALL_VARIANCE, _WALL_STEPS) if self._walled else (_LOG_ODDS_VARIANCE, _NEWTON_STEPS)
        )

        terms = self.risk_terms(self._places)
        # Or all would be blamed on leaving the default.
        terms[:, self.risk_terms.columns[Family.CHANGE, ()]] = 0
        self.risk = SparseRegression(terms, self.risk_terms.groups, self._problems, variance)
        self.risk.variances /= _LOG_ODDS_VARIANCE
        log_odds = np.full(len(gaps), logit(min(weights.sum() / telling.sum(), 0.9)))
        for _ in range(steps):  # Newton steps of logistic regression, kept short while a chance is tiny
            chance = expit(log_odds)
            slope = np.maximum(chance * (1 - chance), np.abs(self.chances - chance) / 8 + 1e-6)
            working = log_odds + (self.chances - chance) / slope
            log_odds = self.risk.fit(working, telling * slope + 1e-12, 0.5, rounds=1)
        self._least_chance = float(
            expit(np.quantile(log_odds - self.risk.offsets[self._problems], _BEST_SHARE))
        )

    def _excesses(self) -> Floats:
        """What each run would cost beyond its prediction as a disaster, on the scale of `objective`."""
        response = self.response
        if response.of_ratios:
            return (response.costs - np.exp(self.fitted)) / self.usual_cost
        if response.log:
            return np.log(response.costs) - self.fitted
        return (response.costs if response.by_mean else response.values) - self.fitted

    @property
    def hangs_matter(self) -> bool:
        """Whether runs that take far longer than foreseen make up much of the mean."""
        return self.noise.disasters * self.excess > 0.3

    # The aim

    @property
    def usual_cost(self) -> float:
        """The mean over the problems at the best settings, without disasters, if the model is of logs."""
        offsets = self.bulk.offsets
        return float(np.exp(self.best + logsumexp(offsets) - np.log(len(offsets)) + self.noise.sd**2 / 2))

    def objective(
        self, bulk: Floats, log_odds: Floats, avoidable: bool = False, trial: bool = False, most: float = 1.0
    ) -> Floats:
        """From sums of terms. It is about zero at the best settings.

        A search counts only the `avoidable` disasters: those that all settings share would hide every gain.
        A `trial` is a setting to learn from, and not one to recommend. The chance of a disaster is at `most`
        so much.
        """
        height = bulk + self.bulk.level - self.best
        if self.risk is None:
            return height
        chance = np.clip(expit(log_odds + self.risk.level) - avoidable * self._least_chance, 0, most)
        excess = min(self.excess, _EXCESS_OF_TRIAL) if trial and self._walled else self.excess
        added = chance * np.minimum(excess, _EXCESS_IF_TINY * np.maximum(chance / _TINY_CHANCE, 1) ** 3)
        return np.logaddexp(height, np.log(added + 1e-300)) if self.response.of_ratios else height + added

    def predict(self, places: Floats, with_risk: bool = True, most: float = 1.0) -> Floats:
        terms = self.terms(places)
        if self.risk is None or not with_risk:
            return terms @ self.bulk.coefficients + self.bulk.level - self.best
        risk = self.risk.coefficients  # of the terms that come first in the bulk too
        return self.objective(terms @ self.bulk.coefficients, terms[:, : len(risk)] @ risk, most=most)
