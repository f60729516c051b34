import numpy as np
import pytest

from surrogate_tune.analysis.statistics import holm, median_interval, quantile, rank_test


def test_quantiles_agree_with_numpy_and_bear_infinity():
    scores = np.random.default_rng(0).normal(size=37)
    assert [quantile(scores, at) for at in (0, 0.1, 0.5, 1)] == pytest.approx(
        np.quantile(scores, [0, 0.1, 0.5, 1])
    )
    assert [quantile(np.array([1, 2, np.inf]), at) for at in (0.5, 0.75, 1)] == [2, np.inf, np.inf]


def test_median_intervals_match_the_sign_tests_table():
    assert [median_interval(np.arange(1.0, n + 1)) for n in (6, 10, 30)] == [(1, 6), (2, 9), (10, 21)]
    assert np.isnan(median_interval(np.arange(5.0))).all()


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_rank_test_is_exact_for_small_samples():
    assert rank_test(np.array([1.0, 2, 3]), np.array([4, 5, np.inf])) == pytest.approx((2 / 20, 1))
    assert rank_test(np.full(3, np.inf), np.full(3, np.inf)) == (1, 0.5)
