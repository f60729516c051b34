"""The mean value in each cell of a grid over two parameters, and the cells that rival the best."""

import numpy as np

from surrogate_tune.analysis.statistics import quantile
from surrogate_tune.arrays import Bools, Floats, Ints

MEASURES = ("mean", "std_error", "median", "runs", "omitted")


def cell_measures(
    first: Ints, second: Ints, shape: tuple[int, int], scores: Floats, sign: int
) -> dict[str, Floats]:
    """An array of `shape` for each of MEASURES, NaN without a run. `first` and `second` place each run."""
    order = np.lexsort((second, first))
    starts = np.unique((first * shape[1] + second)[order], return_index=True)[1]
    measures = np.full((len(MEASURES), *shape), np.nan)
    for runs in np.split(order, starts[1:]):
        measures[:, first[runs[0]], second[runs[0]]] = _measures(scores[runs], sign)
    return dict(zip(MEASURES, measures, strict=True))


def _measures(scores: Floats, sign: int) -> tuple[float, ...]:
    values = sign * scores[np.isfinite(scores)]
    mean = values.mean() if len(values) else np.nan
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return mean, error, sign * quantile(scores, 0.5), len(scores), len(scores) - len(values)


def near_best(means: Floats, errors: Floats, best: float) -> Bools:
    """Cells within two standard errors of a difference from the best, by the typical cell's error.

    A cell's own error would let one wild run bring a poor cell nearer than a good one.
    """
    typical = np.nan if np.isnan(errors).all() else np.nanmedian(errors)
    return np.abs(means - best) <= 2 * np.sqrt(2) * typical
