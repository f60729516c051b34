import numpy as np
import pytest

from benchmarks.batches import simulate, speed_up
from benchmarks.peers.variety import Written, box
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task

SQUARE = box((0, 1), (0, 1))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_eight_workers_solve_a_bowl_that_lies_askew(asynchronous):
    problem = Written(SQUARE, lambda x: (x[0] + x[1] - 0.9) ** 2 + 30 * (x[0] - x[1] - 0.2) ** 2)
    calls, _ = simulate(ALGORITHMS["auto"](), Task(problem, 40), 8, 0, asynchronous)
    assert calls["value"].min() < 1e-5


@pytest.mark.parametrize("name", ["auto", "weif", "space-filling"])
@pytest.mark.parametrize("working", [0.0, 0.4])
def test_no_design_is_repeated_while_calls_are_under_way_and_most_or_all_fail(name, working):
    problem = Written(SQUARE, lambda x: x @ x if x[0] < working else np.nan)
    calls, _ = simulate(ALGORITHMS[name](), Task(problem, 24), 8, 0, asynchronous=True)
    assert len(np.unique(calls.designs.round(6), axis=0)) == 24 and not calls.pending.any()


def test_the_speed_up_is_to_the_best_value_that_both_reach():
    alone = np.array([5.0, 2.0, 1.0]), np.array([10.0, 20.0, 30.0])
    together = np.array([2.0, 9.0, 3.0]), np.array([4.0, 1.0, 2.0])
    assert speed_up(alone, together) == 5
