"""The default estimator: all runs are one sample from the mixture of their proposals.

The weights are those of Cornuet et al. (2012), Adaptive multiple importance sampling. Nothing in the plan
depends on `sigma_max`, which only says where to stop.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.records import Batch
from surrogate_tune.tuners.importance.method import Method
from surrogate_tune.tuners.importance.ranking import ESTIMATE, HIGH, LOW, Ranking, Z
from surrogate_tune.tuners.importance.sample import MIN_GOOD, Estimate, Goal, Plan, Sample, gather, ratio

GROWTH = 0.07  # a batch, as a share of the runs before it
PRIOR_SHARE = 0.1  # of each batch is drawn from the prior, so that no weight exceeds 10
POWER = 0.65  # 0.5 is best for independent effects; a little more makes up for the early, flat batches


class Pooled(Method):
    default_floor = 0.003

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal)
        self._mixture = np.empty(0)  # for each run, the sum over batches of runs x proposal / prior
        self._mixed = 0  # batches in that sum

    def weigh(self, batches: Sequence[Batch], scores: Sequence[Floats]) -> Sample:
        sample = gather(self.goal, batches, scores)
        counts, known, mixed = [len(own) for own in scores], len(self._mixture), self._mixed
        mixture = np.append(self._mixture, np.zeros(len(sample) - known))
        # Each run's terms are added in batch order, so a fresh planner arrives at the same bits.
        self.density(batches[:mixed], counts[:mixed], sample.rows[known:], mixture[known:])
        self.density(batches[mixed:], counts[mixed:], sample.rows, mixture)
        self._mixture, self._mixed = mixture, len(batches)
        return replace(sample, weights=len(sample) / mixture)

    def estimate(self, sample: Sample) -> Estimate:
        """Arrays are (problems, rows, cells) until the problems are averaged."""
        cells = self.goal.cells
        ranking = Ranking(sample, self.goal.fractions)
        sums, squares, visits = self._sums(ranking)
        first = cells.spans[0]
        within = ratio(sums, sums[..., first].sum(axis=-1, keepdims=True))
        low, found, high = (within[:, :, end] for end in (LOW, ESTIMATE, HIGH))
        total = sums[:, :, ESTIMATE, first].sum(axis=-1, keepdims=True)
        square = squares[..., first].sum(axis=-1, keepdims=True)
        part = ranking.share * ranking.scale
        part = ratio(part, part.sum(axis=0))[..., None]
        probability = (part * found).sum(axis=0)

        # The ratio estimator's variance (eq. 21) at a known threshold.
        per_run = ratio(part, total)
        fixed = (per_run**2 * ((1 - found) ** 2 * squares + found**2 * (square - squares))).sum(axis=0)
        effective = ratio(1.0, (per_run**2 * square).sum(axis=0))
        fixed += self._unseen(probability, effective, visits)

        # The threshold is estimated too: add how far the row moves over the threshold's interval.
        move = np.maximum(np.abs(high - found), np.abs(low - found)) / Z
        spread = total * (ranking.totals[:, None] * ranking.share_error)[..., None]
        linked = ratio((squares - found * square) * (1 - ranking.share[..., None]), spread)
        linked[ranking.on_edge] = 0.0  # a jump has no slope
        variance = fixed + (part**2 * (move**2 - linked * (high - low) / Z)).sum(axis=0)
        std_error = np.sqrt(np.clip(variance, 0.0, 0.25))

        # A percentile may lie exactly at the edge of a block of ties, and no sample could then settle it.
        lag = std_error.max(axis=1)
        blur = np.sqrt(((part[..., 0] * ratio(ranking.share_error, ranking.share)) ** 2).sum(axis=0))
        patience = np.maximum(np.sqrt(np.maximum(fixed.max(axis=1), 0.0)), blur)
        lag = np.where(ranking.on_edge.any(axis=0), np.minimum(lag, patience), lag)
        good = ranking.cuts[:, :, ESTIMATE].sum(axis=0).astype(float)
        lag[~sample.resolves(self.goal.fractions, good)] = np.inf
        probability[good == 0] = std_error[good == 0] = np.nan
        thresholds = ranking.reported_thresholds
        return Estimate(probability, std_error, thresholds, ranking.mean_share, good, effective[:, 0], lag)

    def _sums(self, ranking: Ranking) -> tuple[Floats, Floats, Floats]:
        """By cell: weights within each cut, squared weights within each threshold, and all runs.

        One pass sums the stretches between neighbouring cuts, which then add up to every row.
        """
        sample, (problems, rows, _) = ranking.sample, ranking.cuts.shape
        cuts = ranking.cuts.reshape(problems, -1)
        order = np.argsort(cuts, axis=1, kind="stable")
        lengths = np.diff(np.sort(cuts, axis=1), axis=1, prepend=0, append=ranking.counts[:, None])
        stretches = np.empty(len(sample), dtype=np.intp)
        stretches[ranking.order] = np.repeat(np.arange(lengths.size), lengths.ravel())
        weights = sample.weights
        sums = self.goal.cells.sums(sample.rows, stretches, lengths.size, weights, weights**2, None)
        running = sums.reshape(3, *lengths.shape, -1).cumsum(axis=2)
        places = np.argsort(order, axis=1).reshape(problems, rows, 3)
        each = np.arange(problems)[:, None]
        visits = running[2, :, -1].sum(axis=0) / max(len(sample), 1)
        return running[0][each[..., None], places], running[1][each, places[..., ESTIMATE]], visits

    def _unseen(self, probability: Floats, effective: Floats, visits: Floats) -> Floats:
        """The variance from one more good run at a level or beside it, so that a count of 0 proves nothing."""
        cells = self.goal.cells
        weight = np.minimum(ratio(cells.prior, np.maximum(visits, 1e-12)), 1 / PRIOR_SHARE)
        step = ratio(weight, cells.across(np.add, probability * weight) * effective)
        variance = ((1 - probability) * step) ** 2 + (probability * cells.across(np.maximum, step)) ** 2
        return np.where(cells.prior < 1 - 1e-12, variance, 0.0)

    def plan(self, batches: Sequence[Batch], estimate: Estimate) -> Plan:
        """Step down the percentiles as soon as each has a few good runs, then serve the row that lags."""
        stage, last = batches[-1].stage, len(self.goal.percentiles)
        if stage < last and estimate.good[stage] >= MIN_GOOD / 2:
            stage += 1
        row = stage - 1
        if batches[-1].stage == last:
            row -= int(np.argmax(estimate.lag[::-1]))
        size = max(self.goal.batch_size, int(GROWTH * sum(map(len, batches))))
        marginals = [
            self._marginal(position, estimate.probability[row, span][:-1], estimate.effective[row])
            for position, span in enumerate(self.goal.cells.spans)
        ]
        return Plan(stage, size, marginals, PRIOR_SHARE)

    def _marginal(self, position: int, probability: Floats, effective: float) -> Floats:
        """The prior, tilted towards the good runs as far as they differ from it by more than chance."""
        levels = self.goal.cells.levels
        prior, expected = levels.priors[position], levels.shares[position][:-1]
        runs, freedom = effective * probability.sum(), np.count_nonzero(expected) - 1
        if not runs > 0 or freedom < 1:
            return prior
        expected = expected / expected.sum()
        excess = np.where(expected > 0, ratio(probability / probability.sum(), expected) - 1, 0.0)
        chi_square = runs * (expected * excess**2).sum()
        chance = freedom + np.sqrt(2 * freedom)
        if chi_square <= chance:  # tilting an inert parameter only spreads the weights
            return prior
        trust = (1 - chance / chi_square) * runs / (runs + freedom)
        tilted = prior * (1 + trust * excess) ** POWER
        return self.goal.floored(tilted / tilted.sum())
