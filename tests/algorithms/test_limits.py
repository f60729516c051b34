"""Searches under limits on named outputs, in any units and on either side or both."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.peers.variety import box
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.limits import parse_limits
from surrogate_tune.problems.base import Problem

pytestmark = pytest.mark.filterwarnings("error")

NARROW = "54.99 <= frequency <= 55.01"
SEARCHES = ["auto", "weif", "classifier-tr"]


def mass(x):
    return 1 + ((x - [0.2, 0.7, 0.4]) ** 2).sum(axis=-1)


def frequency(x):
    return 40 + 10 * x[..., 0] + 8 * x[..., 1] ** 2 + 6 * x[..., 2]


class Bracket(Problem):
    variables = box(*[(0, 1)] * 3)

    def evaluate(self, designs, seeds):
        return Calls.of_outputs(mass=mass(designs), frequency=frequency(designs))


def lightest(low, high):
    band = NonlinearConstraint(frequency, low, high)
    return minimize(mass, [0.5] * 3, bounds=[(0, 1)] * 3, constraints=band, tol=1e-12).fun


def gap(name, limit, low, high, seed=0):
    """From the lightest design with a frequency from `low` to `high`; infinite if none was feasible."""
    task = Task(Bracket(), 30, Goal("mass", limits=tuple(parse_limits(limit))))
    return Run(ALGORITHMS[name](), task, seed).complete().best().scores[0] - lightest(low, high)


@pytest.mark.parametrize("seed", range(2))
def test_auto_finds_the_optimum_in_a_narrow_band(seed):
    assert -1e-9 < gap("auto", NARROW, 54.99, 55.01, seed) < 1e-4


@pytest.mark.parametrize("name", SEARCHES[1:])
def test_the_others_find_good_designs_in_it(name):
    assert -1e-9 < gap(name, NARROW, 54.99, 55.01) < 0.02


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize(
    ("limit", "low", "high"),
    [
        ("1e12 + 1e6 * frequency >= 1e12 + 55e6", 55, np.inf),
        ("-1e30 <= frequency <= 45", -np.inf, 45),
    ],
)
def test_neither_units_nor_a_remote_limit_hinder_a_search(name, limit, low, high):
    assert -1e-9 < gap(name, limit, low, high) < 2e-3
