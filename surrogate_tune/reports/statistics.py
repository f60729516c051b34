"""Estimates with intervals, from scores in which a failed or infeasible run is infinite."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogate_tune.arrays import Floats

LEVEL = 0.05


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
