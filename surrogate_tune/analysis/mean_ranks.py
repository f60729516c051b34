"""Several algorithms over many problems: Friedman's test and Nemenyi's critical difference (Demsar 2006)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from surrogate_tune.analysis.statistics import LEVEL
from surrogate_tune.arrays import Floats


@dataclass(frozen=True)
class MeanRanks:
    ranks: Floats  # of each algorithm; 1 is best
    problems: int
    p: float  # Friedman's, that all algorithms are alike
    critical_difference: float

    @classmethod
    def of(cls, scores: Floats) -> "MeanRanks":
        """`scores` have a row for each problem and a column for each algorithm."""
        problems, algorithms = scores.shape
        ranks = stats.rankdata(scores, axis=1)
        means, middle = ranks.mean(axis=0), (algorithms + 1) / 2
        # The ranks' own variance corrects for ties, such as those of time-outs.
        variance = ((ranks - middle) ** 2).sum() / (problems * (algorithms - 1))
        chi_squared = problems * ((means - middle) ** 2).sum() / variance if variance else 0.0
        p = float(stats.chi2.sf(chi_squared, algorithms - 1))
        q = stats.studentized_range.ppf(1 - LEVEL, algorithms, np.inf) / math.sqrt(2)
        return cls(means, problems, p, float(q * math.sqrt(algorithms * (algorithms + 1) / (6 * problems))))

    def differ(self, first: int, second: int) -> bool:
        """Pairs are compared only once Friedman's test has found a difference."""
        gap = abs(self.ranks[first] - self.ranks[second])
        return bool(self.p <= LEVEL and gap >= self.critical_difference)

    @property
    def order(self) -> list[int]:
        """Best first."""
        return [int(algorithm) for algorithm in self.ranks.argsort(kind="stable")]

    @property
    def groups(self) -> list[list[int]]:
        """The largest sets of two or more algorithms of which none differ, each in order."""
        order = self.order
        groups: list[list[int]] = []
        for place, first in enumerate(order):
            group = [other for other in order[place:] if not self.differ(first, other)]
            if len(group) > 1 and not (groups and group[-1] == groups[-1][-1]):
                groups.append(group)
        return groups
