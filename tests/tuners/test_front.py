import numpy as np
import pytest

from benchmarks.peers.setting_fronts import METHODS, TARGETS, reported_front
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.tuners.front import Estimates


def test_settings_are_compared_on_the_problems_that_all_have_met():
    # Setting 1 is worse on problems 0 and 1, and alone has met the easy problem 2.
    settings, problems = np.array([[0.0, 0, 0, 1, 1, 1]]).T, np.array([0, 1, 0, 0, 1, 2])
    costs = np.array([[10.0, 20, 99, 12, 26, 0]]).T * [1, 2]
    found = Estimates.of(settings, problems, costs, OverRuns("mean"))
    assert found.costs.tolist() == [[15, 30], [19, 38]]
    assert found.errors(0) == pytest.approx([5, 10])


def test_a_setting_that_fails_in_half_of_its_runs_has_no_estimate():
    costs = np.array([[1.0, np.inf, 3, 4, np.inf]]).T * [1, 1]
    found = Estimates.of(np.array([[0.0, 0, 1, 1, 1]]).T, np.zeros(5, int), costs, OverRuns())
    assert found.costs[:, 0].tolist() == [np.inf, 4]


def test_sequential_finds_more_of_a_known_front_than_random_search():
    target = TARGETS["concave"]
    ours, random = (target.share(reported_front(target, method, 100, seed=0)) for method in METHODS)
    assert ours > max(random, 0.7)
