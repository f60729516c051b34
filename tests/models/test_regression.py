"""Against NumPy and formulas. The comparison with R is in tests/reports/test_analysis.py."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.models.regression import Regression

CUBE = np.array(list(product([-1.0, 1.0], repeat=3)))
SATURATED = np.column_stack([CUBE[:, c].prod(axis=1) for k in (1, 2, 3) for c in combinations(range(3), k)])


def regression(x, y, pairs=False):
    mains = [(i,) for i in range(x.shape[1])]
    return Regression(x.T[:, :, None], y, mains + list(combinations(range(x.shape[1]), 2)) * pairs), mains


def test_many_rows_give_the_textbook_line():
    rng = np.random.default_rng(0)
    x = rng.random(25_000)
    y = 1e6 + 0.03 * x + rng.normal(size=len(x))
    model, mains = regression(x[:, None], y)
    line, slope = stats.linregress(x, y), model.coefficients(model.fit(mains))[1]
    assert slope[[0, 1, 3]] == pytest.approx([line.slope, line.stderr, line.pvalue])
    assert model.test(model.fit([]), model.fit(mains))[2] == pytest.approx(line.pvalue)


def test_an_aliased_column_has_no_estimate_and_is_dropped_first():
    x = np.column_stack([CUBE, 3 - CUBE[:, 0]])
    y = 4 * CUBE[:, 0] + np.random.default_rng(1).normal(size=8)
    model, mains = regression(x, y)
    estimates = model.coefficients(model.fit(mains))[:, 0]
    assert estimates[:4] == pytest.approx(np.linalg.lstsq(np.column_stack([np.ones(8), CUBE]), y)[0])
    assert np.isnan(estimates[4]) and model.stepwise(mains, "backward")[1][:2] == (-1, (3,))


def test_a_saturated_design_has_lenths_error():
    slopes = np.array([10, 0.1, -0.2, 0.3, -0.4, 0.5, -8])
    model, mains = regression(SATURATED, SATURATED @ slopes)
    (step,) = model.stepwise(mains, "backward")
    estimates, errors, _, p = model.coefficients(step.fit)[1:].T
    assert estimates == pytest.approx(slopes) and errors == pytest.approx(1.5 * 0.3)
    assert p[0] == pytest.approx(2 * stats.t.sf(10 / 0.45, 7 / 3))


def test_an_exact_fit_keeps_only_its_terms():
    x = np.random.default_rng(2).random((20, 4))
    model, mains = regression(x, 1 + x[:, 0] * x[:, 2], pairs=True)
    fit = model.stepwise(mains, "both")[-1].fit
    assert (fit.terms, fit.rss) == (((0,), (2,), (0, 2)), 0)


def test_steps_never_saturate_the_model():
    model, _ = regression(SATURATED, SATURATED @ 3.0 ** np.arange(7))
    assert model.stepwise([], "forward")[-1].fit.df == 1
