"""Censored ranks, mean ranks, and the verdict on times with time-outs."""

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.analysis.censored import censored_percentiles
from surrogate_tune.analysis.convergence import mean_of_bests
from surrogate_tune.analysis.mean_ranks import MeanRanks
from surrogate_tune.analysis.statistics import percentiles_within
from surrogate_tune.analysis.validation import Validation
from surrogate_tune.core.over_runs import OverRuns


def test_an_ended_run_has_the_mean_of_the_percentiles_beyond_its_bound():
    # The run ended at 1.5 is as likely to be like that of 2 as that of 3, so those stand for 3/8 each.
    found = censored_percentiles(np.array([1, 1.5, 2, 3]), np.arange(4) == 1, np.zeros(4, int))
    assert found == pytest.approx([12.5, 62.5, 43.75, 81.25])
    times, groups = np.random.default_rng(0).integers(5, size=(2, 60))
    plain = censored_percentiles(times, np.zeros(60, bool), groups)
    assert plain == pytest.approx(percentiles_within(times, groups))


def test_mean_ranks_agree_with_scipy_and_with_tables():
    scores = np.random.default_rng(0).integers(4, size=(14, 4)) + np.arange(4)
    found = MeanRanks.of(scores)
    assert found.p == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue)
    # The studentised range of four means is 3.633 at 5%.
    assert found.critical_difference == pytest.approx(3.633 / 2**0.5 * (4 * 5 / (6 * 14)) ** 0.5, abs=1e-3)
    assert MeanRanks.of(np.tile(np.arange(4), (10, 1))).groups == [[0, 1], [1, 2], [2, 3]]
    assert MeanRanks.of(np.full((10, 3), np.inf)).groups == [[0, 1, 2]]


def test_the_mean_of_bests_starts_once_every_problem_has_a_value():
    runs, means = mean_of_bests(np.array([4, np.inf, 2, 8, 9, 6, np.inf]), np.array([0, 1, 0, 1, 1, 1, 2]))
    assert (runs.tolist(), means.tolist()) == ([3, 5, 6], [5, 4, 4])


def validation(ours, theirs, statistic="mean", tuning=()):
    units = np.arange(len(ours))
    return Validation(np.array(ours), np.array(theirs), units, OverRuns(statistic, 50.0), np.array(tuning))


def test_solving_more_instances_is_better_though_the_easy_ones_are_slower():
    result = validation([1.0] * 30, [0.5] * 20 + [np.inf] * 10)
    assert (result.verdict, result.penalised_means) == ("better", (1, 17))
    assert result.speedup.value == pytest.approx(17)


def test_a_time_out_objects_unless_the_mean_has_paid_for_it():
    ours, theirs = [0.1] * 199 + [np.inf], [4.0] * 200
    assert validation(ours, theirs).verdict == "better"
    assert validation(ours, theirs, "typical").objections == ["failures"]
    assert validation([1.0] * 30, [2.0] * 30, tuning=[1.0, np.inf]).objections == ["tuning"]
