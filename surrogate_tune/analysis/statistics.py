"""Quantiles, intervals and distribution-free tests.

They take scores: lower is better, and a failed or infeasible run is infinite. `sign` is -1 where the user
maximises, and turns scores back into values.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogate_tune.arrays import Bools, Floats, Ints

LEVEL = 0.05  # of significance; intervals cover 1 - LEVEL
LARGEST = 1e70  # beyond it, the sums of fourth powers in a cross-validation could overflow


def quantiles(scores: Floats, fractions: Sequence[float]) -> Floats:
    """Along the first axis, linear between order statistics, which NumPy's cannot do beside an infinity."""
    ordered, found = np.sort(scores, axis=0), []
    for place in np.multiply(fractions, len(scores) - 1):
        below, above = ordered[int(np.floor(place))], ordered[int(np.ceil(place))]
        with np.errstate(invalid="ignore"):
            between = below + (above - below) * (place % 1)
        found.append(np.where((below == above) | np.isinf(above), above, between))
    return np.array(found)


def quantile(scores: Floats, fraction: float) -> float:
    return float(quantiles(scores, [fraction])[0])


def median_interval(scores: Floats) -> tuple[float, float]:
    """At least 95%, from order statistics and so for any distribution. It takes six runs; NaN with fewer."""
    rank = int(stats.binom.ppf(LEVEL / 2, len(scores), 0.5))
    ordered = np.sort(scores)
    return (float(ordered[rank - 1]), float(ordered[-rank])) if rank else (np.nan, np.nan)


def median_columns(scores: Floats, sign: int) -> dict[str, float]:
    low, high = median_interval(scores)[::sign]
    return {"median": sign * quantile(scores, 0.5), "median_low": sign * low, "median_high": sign * high}


def holm(p_values: Sequence[float]) -> Floats:
    """Adjusted so that the chance of any false alarm among them is at most the level (Holm 1979)."""
    p = np.array(p_values, dtype=float)
    order = p.argsort()
    p[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return p


def rank_test(first: Floats, second: Floats) -> tuple[float, float]:
    """Mann-Whitney's two-sided p, and the chance that a run of the first beats one of the second."""
    ranks = stats.rankdata(np.concatenate([first, second]))
    if (ranks == ranks[0]).all():
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return float(test.pvalue), 1 - float(test.statistic) / (len(first) * len(second))


def sign_test(first: Floats, second: Floats) -> float:
    """The two-sided p of paired scores. It needs no common scale among the pairs, and a failure loses."""
    wins, losses = int((first < second).sum()), int((first > second).sum())
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def win_interval(wins: int, losses: int) -> tuple[float, float]:
    """Clopper and Pearson's, of the chance to win a pair that is not drawn."""
    low, high = stats.binomtest(wins, wins + losses).proportion_ci() if wins + losses else (np.nan, np.nan)
    return low, high


def varied(codes: Floats) -> Bools:
    """Which columns hold more than one value; being inactive counts as one."""
    return ((codes != codes[:1]) & ~(np.isnan(codes) & np.isnan(codes[:1]))).any(axis=0)


def percentiles_within(values: Floats, groups: Ints) -> Floats:
    """Each value's mid-rank in its own group, from 0 to 100: a score that groups of any scale share."""
    scores = np.empty(len(values))
    for group in np.unique(groups):
        own = groups == group
        scores[own] = 100 * (stats.rankdata(values[own]) - 0.5) / own.sum()
    return scores
