"""Every algorithm on steps, held variables and tight rules."""

import pytest

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.core.calls import Calls
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.user.variables import ManualProblem
from tests.algorithms.searching import best_value, run

SHARES = {f"w{i}": {"low": 0, "high": 1} for i in range(6)}
STEPPED = {
    "a": {"low": 0, "high": 1, "step": 0.1},
    "b": {"low": 2, "high": 2},
    "c": {"low": 1, "high": 9, "step": 4},
}


class Distance(Problem):
    def __init__(self, target, **keys):
        self.target, self.variables = target, ManualProblem.model_validate(keys).space()

    def evaluate(self, designs, seeds):
        return Calls.of_outputs(value=((designs - self.target) ** 2).sum(axis=1))


@pytest.mark.parametrize("name", ALGORITHMS.names)
def test_designs_keep_to_the_steps(name):
    a, b, c = run(ALGORITHMS[name](), Distance(0.33, variables=STEPPED), 9).evaluations.designs.T
    assert len(a) == 9 and set(a) <= {i / 10 for i in range(11)} and set(b) == {2} and set(c) <= {1, 5, 9}


def test_equal_bounds_hold_a_variable():
    done = run(ALGORITHMS["auto"](), Distance([0.3, 2], bounds=[[0, 1], [2, 2]]), 10)
    assert set(done.evaluations.designs[:, 1]) == {2} and best_value(done) < 1e-4


@pytest.mark.parametrize(
    ("name", "options", "budget", "rule", "gap"),
    [
        ("auto", {}, 22, "> 1", 1e-3),
        ("weif", {}, 18, "> 1", 0.01),
        ("es", {}, 400, "> 1", 0.01),
        ("ga", {"population_size": 40}, 600, "!= 1", 0.02),
        ("sann", {"temp": 0.001, "initial_step": 10}, 150, "!= 1", 0.02),
        ("space-filling", {"batch_size": 20}, 40, "!= 1", 0.1),
    ],
)
def test_the_best_mixture_is_found_on_the_edge_of_the_rule(name, options, budget, rule, gap):
    problem = Distance([0.6, 0.4, 0.3, 0, 0, 0], variables=SHARES, forbidden=[" + ".join(SHARES) + rule])
    done = run(ALGORITHMS[name](**options), problem, budget)
    designs = done.evaluations.designs
    assert len(designs) == budget and problem.variables.conform(designs)[1].all()
    assert 0.03 - 1e-9 < best_value(done) < 0.03 + gap  # at 0.5, 0.3, 0.2, 0, 0, 0
