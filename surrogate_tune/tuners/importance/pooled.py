"""The default estimator: all runs are one sample from the mixture of their proposals.

The weights are those of Cornuet et al. (2012), Adaptive multiple importance sampling. Nothing in the plan
depends on `sigma_max`, which only says where to stop.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.tuners.base import Batch
from surrogate_tune.tuners.importance.method import Method
from surrogate_tune.tuners.importance.proposal import propose
from surrogate_tune.tuners.importance.ranking import ESTIMATE, HIGH, LOW, Ranking, Z
from surrogate_tune.tuners.importance.sample import MIN_GOOD, Estimate, Goal, Plan, Sample, ratio

# A batch as a share of the runs before it. Small batches stop near the goal; large ones keep planning cheap.
GROWTH, LATE_GROWTH, LATE = 0.025, 0.12, 40_000
PRIOR_SHARE = 0.04  # of each batch is drawn from the prior, so that no weight exceeds 25


class Pooled(Method):
    default_floor = 0.003

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal)
        self._mixture = np.empty(0)  # for each run, the sum over batches of runs x proposal / prior

    def _weigh(self, rows: Ints, first: int) -> Floats:
        known = len(self._mixture)
        self._mixture = np.append(self._mixture, np.zeros(len(rows) - known))
        self._density(slice(first), rows[known:], self._mixture[known:])
        self._density(slice(first, None), rows, self._mixture)
        return len(rows) / self._mixture

    def estimate(self, sample: Sample) -> Estimate:
        """Arrays are (problems, rows, cells) until the problems are averaged."""
        cells = self.goal.cells
        ranking = Ranking(sample, self.goal.fractions)
        sums, squares, counts, visits = self._sums(ranking)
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

        # The threshold is estimated too: add how far the row moves over the threshold's interval.
        slope, jump = (high - low) / (2 * Z), np.maximum(np.abs(high - found), np.abs(low - found)) / Z
        spread = total * (ranking.totals[:, None] * ranking.share_error)[..., None]
        linked = ratio((squares - found * square) * (1 - ranking.share[..., None]), spread)
        moved = np.where(ranking.on_edge[..., None], jump**2, slope**2 - 2 * slope * linked)
        variance = fixed + (part**2 * moved).sum(axis=0)
        step = self._unseen(probability, effective, counts, visits)
        beside = probability * cells.across(np.maximum, step) * (cells.prior < 1 - 1e-12)
        variance = np.maximum(variance + ((1 - probability) * step) ** 2, beside**2)
        std_error = np.sqrt(np.minimum(variance, 0.25))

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

    def _sums(self, ranking: Ranking) -> tuple[Floats, Floats, Floats, Floats]:
        """By cell: weights within each cut, squared weights and runs within each threshold, and all runs.

        One pass sums the stretches between neighbouring cuts, which then add up to every row.
        """
        sample, (problems, rows, _) = ranking.sample, ranking.cuts.shape
        cuts = ranking.cuts.reshape(problems, -1)
        order = np.argsort(cuts, axis=1, kind="stable")
        lengths: Any = np.diff(np.sort(cuts, axis=1), axis=1, prepend=0, append=ranking.counts[:, None])
        stretches = np.empty(len(sample), dtype=np.intp)
        stretches[ranking.order] = np.repeat(np.arange(lengths.size), lengths.ravel())
        weights = sample.weights
        sums = self.goal.cells.sums(sample.rows, stretches, lengths.size, weights, weights**2, None)
        running = sums.reshape(3, *lengths.shape, -1).cumsum(axis=2)
        places = np.argsort(order, axis=1).reshape(problems, rows, 3)
        each = np.arange(problems)[:, None]
        visits = running[2, :, -1].sum(axis=0) / max(len(sample), 1)
        squares, counts = running[1:, each, places[..., ESTIMATE]]
        return running[0][each[..., None], places], squares, counts.sum(axis=0), visits

    def _unseen(self, probability: Floats, effective: Floats, counts: Floats, visits: Floats) -> Floats:
        """The mass that one more good run would bring to each level, since a count of 0 proves nothing.

        Only part of a run is allowed for at a level that is rare even at a looser percentile.
        """
        cells, fractions = self.goal.cells, self.goal.fractions[:, None]
        runs = np.minimum(np.minimum.accumulate((counts + 1) / fractions, axis=0) * fractions, 1.0)
        weight = np.minimum(ratio(cells.prior, np.maximum(visits, 1e-12)), 1 / PRIOR_SHARE)
        return np.sqrt(runs) * ratio(weight, cells.across(np.add, probability * weight) * effective)

    def plan(self, batches: Sequence[Batch], estimate: Estimate) -> Plan:
        """Step down the percentiles as soon as each has a few good runs, then serve the row that lags."""
        stage, last = batches[-1].stage, len(self.goal.percentiles)
        if stage < last and estimate.good[stage] >= MIN_GOOD / 2:
            stage += 1
        row = stage - 1
        if batches[-1].stage == last:
            row -= int(np.argmax(estimate.lag[::-1]))
        runs = sum(map(len, batches))
        size = max(self.goal.batch_size, int(GROWTH * runs), int(LATE_GROWTH * (runs - LATE)))
        return Plan(stage, size, propose(self.goal, estimate, row), PRIOR_SHARE)
