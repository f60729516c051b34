"""The estimator of Dillen, Lombaert and Schevenels (2021), whose equation numbers the package cites.

Performance assessment of metaheuristic algorithms for structural optimization taking into account the
influence of algorithmic control parameters. Frontiers in Built Environment 7.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.tuners.base import Batch
from surrogate_tune.tuners.importance.method import Method
from surrogate_tune.tuners.importance.ranking import Ranking
from surrogate_tune.tuners.importance.sample import MIN_GOOD, Estimate, Goal, Plan, Sample, ratio

GROWTH_IN_STAGE, GROWTH = 0.1, 0.02  # a batch, as a share of its stage's runs and of all runs
MIN_GOOD_IN_STAGE = 3  # one or two good runs claim a variance of 0, so their stage is disregarded


def stage_weights(runs: Floats) -> Floats:
    """Eq. 35, given the runs of each stage; 0 runs disregard a stage."""
    roots = np.sqrt(np.arange(1, len(runs) + 1) * runs)
    return ratio(roots, roots.sum())


class Paper(Method):
    """Row k rests on stages 1 to k. Runs go to the first stage whose row is not yet accurate (eq. 31)."""

    default_floor = 0.03

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal)
        self._rows: dict[int, tuple[int, Estimate]] = {}  # with the number of runs behind each

    def _weigh(self, rows: Ints, first: int) -> Floats:
        weights, start = [self.sample.weights], len(self.sample)
        for number, count in enumerate(self.counts[first:], first):
            density = np.zeros(count)
            self._density(slice(number, number + 1), rows[start : start + count], density)
            weights.append(count / density)  # eq. 30
            start += count
        return np.concatenate(weights)

    def estimate(self, sample: Sample) -> Estimate:
        return _stack([self._row(sample, stage) for stage in range(1, len(self.goal.percentiles) + 1)])

    def review(self, sample: Sample) -> Estimate:
        """The rows as far as the first that is not accurate."""
        rows = []
        for stage in range(1, len(self.goal.percentiles) + 1):
            runs = int(np.count_nonzero(sample.stages <= stage))
            if stage not in self._rows or self._rows[stage][0] != runs:
                self._rows[stage] = runs, self._row(sample, stage)
            rows.append(self._rows[stage][1])
            if rows[-1].lag[0] > self.goal.sigma_max:
                break
        return _stack(rows)

    def plan(self, batches: Sequence[Batch], estimate: Estimate) -> Plan:
        stage, cells = len(estimate.lag), self.goal.cells
        own = [batch for batch in batches if batch.stage == stage]
        growth = max(GROWTH_IN_STAGE * sum(map(len, own)), GROWTH * sum(map(len, batches)))
        size = max(self.goal.batch_size, int(growth))
        if own:  # a stage keeps its proposal, so that its runs are i.i.d.
            return Plan(stage, size, cells.marginals(own[0]))
        active = (estimate.probability[-1, span][:-1] for span in cells.spans)
        marginals = [
            self.goal.floored(found / found.sum()) if found.sum() > 0 else prior  # eqs 27-29
            for found, prior in zip(active, cells.levels.priors, strict=True)
        ]
        return Plan(stage, size, marginals)

    def _row(self, sample: Sample, stage: int) -> Estimate:
        if sample.stages.max(initial=0) > stage:
            sample = sample.subset(sample.stages <= stage)
        cells, fraction = self.goal.cells, self.goal.fractions[stage - 1 : stage]
        stages = sample.stages.astype(np.intp) - 1
        runs = np.bincount(stages, minlength=stage).astype(float)

        # m_k inverts the stages' distribution functions (eq. 14), combined by eq. 35.
        mass = sample.weights * ratio(stage_weights(runs), runs)[stages]
        total = 1.0 if sample.problem_count == 1 else None
        ranking = Ranking(replace(sample, weights=mass), fraction, total=total)
        chosen = np.flatnonzero(ranking.good(0))
        stages, y = stages[chosen], sample.weights[chosen] * ranking.scale[sample.problems[chosen], 0]
        good = np.bincount(stages, minlength=stage)

        # In each stage, Y is the weight of a good run, and X is Y where the run has the cell's level.
        sum_x, sum_xx = cells.sums(sample.rows[chosen], stages, stage, y, y**2)
        sum_y, sum_yy = (np.bincount(stages, values, stage)[:, None] for values in (y, y**2))
        n = runs[:, None]
        mu_den, mu_num = ratio(sum_y, n), ratio(sum_x, n)  # eqs 14 and 19
        r = ratio(mu_num, mu_den)  # eq. 20
        s_num = ratio(sum_xx - n * mu_num**2, n - 1)  # eq. 22
        s_den = ratio(sum_yy - n * mu_den**2, n - 1)  # eq. 23
        s_both = ratio(sum_xx - n * mu_num * mu_den, n - 1)  # eq. 24, where XY = XX
        variance = ratio(s_num - 2 * r * s_both + r**2 * s_den, n * mu_den**2)  # eq. 21

        usable = good >= np.clip(good.max(), 1, MIN_GOOD_IN_STAGE)
        w = stage_weights(runs * usable)[:, None]
        probability = (w * r).sum(axis=0)  # eq. 32
        std_error = np.sqrt(np.maximum((w**2 * variance).sum(axis=0), 0.0))  # eq. 33
        if good.sum() < MIN_GOOD:  # too few for eq. 21: take the worst case of a proportion
            std_error = np.maximum(std_error, (cells.prior > 0) * 0.5 / np.sqrt(max(good[usable].sum(), 1)))
        if not good.any():
            probability = std_error = np.full(len(probability), np.nan)
        count = np.array([float(good.sum())])
        trusted = sample.resolves(fraction, count) & (good[-1] >= MIN_GOOD)
        effective = ratio(1.0, (w**2 * ratio(sum_yy, sum_y**2)).sum(axis=0))
        lag = np.where(trusted, std_error.max(), np.inf)  # eq. 31
        share = np.minimum(ranking.mean_share, 1.0)
        thresholds = ranking.reported_thresholds
        return Estimate(probability[None], std_error[None], thresholds, share, count, effective, lag)


def _stack(rows: list[Estimate]) -> Estimate:
    return Estimate(*map(np.concatenate, zip(*rows, strict=True)))
