"""What every registered `Proposer` promises."""

import numpy as np
import pytest

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Proposer, Task
from surrogate_tune.arrays import stream
from surrogate_tune.core.calls import GIVEN, Calls, Failure
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem
from tests.algorithms.searching import (
    extended,
    failures,
    given,
    no_calls,
    propose_all,
    run,
)

PROPOSERS = [name for name in ALGORITHMS.names if issubclass(ALGORITHMS[name], Proposer)]
SQUARE = Space((Range("a", "real", -1.0, 2.0), Range("b", "real", 0.0, 1.0)))
MIXED = Space(
    (
        Range("a", "real", 0.1, 10.0, log=True),
        Range("n", "int", 1.0, 6.0),
        Range.of_values("kind", ["p", "q", "r"], "categorical"),
        Range("extra", "real", 0.0, 1.0, digits=2, when="n > 3"),
    ),
    forbidden=("n == 2",),
)
FINITE = Space((Range("n", "int", 0.0, 3.0), Range.of_values("size", [1, 2, 5])))


class Bowl(Problem):
    def __init__(self, variables, fails=lambda unit: unit[:, 0] > 0.7):
        self.variables, self.fails = variables, fails

    def evaluate(self, designs, seeds):
        unit = self.variables.to_unit(designs)
        failed = self.fails(unit)
        values = np.where(failed, np.nan, ((unit - 0.65) ** 2).sum(axis=1))
        crashes = {int(row): Failure("crashed") for row in np.flatnonzero(failed)}
        return Calls.of_outputs(crashes, value=values, constraints=self.cheap_constraints(designs))


class CheaplyLimited(Bowl):
    def cheap_constraints(self, designs):
        return designs.sum(axis=1, keepdims=True) - 0.8


@pytest.fixture(params=PROPOSERS)
def proposer(request):
    kind = ALGORITHMS[request.param]
    return kind(initial_points=6) if "initial_points" in kind.model_fields else kind()


def assert_valid_and_new(space, calls):
    conformed, allowed = space.conform(calls.designs)
    points = space.to_unit(calls.designs)
    assert allowed.all()
    np.testing.assert_array_equal(conformed, calls.designs)
    np.testing.assert_allclose(space.from_unit(points)[0], calls.designs, atol=1e-12)
    assert len(np.unique(points, axis=0)) == len(calls)


@pytest.mark.parametrize("space", [SQUARE, MIXED, Space(SQUARE.ranges[:1])], ids=["real", "mixed", "line"])
def test_designs_are_valid_and_new(proposer, space):
    calls = propose_all(proposer, Bowl(space), 14)
    assert len(calls) >= 14
    assert_valid_and_new(space, calls)


def test_cheap_constraints_are_never_broken(proposer):
    assert (propose_all(proposer, CheaplyLimited(SQUARE), 12)["out.constraints"] <= 0).all()


def test_the_seed_decides_the_designs(proposer):
    before = np.random.get_state()[1:3]
    first, again, other = (propose_all(proposer, Bowl(SQUARE), 10, seed).designs for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    np.testing.assert_equal(np.random.get_state()[1:3], before)


def test_a_prefix_of_the_calls_gives_the_same_next_step(proposer):
    calls = propose_all(proposer, Bowl(SQUARE), 14)
    for step in np.unique(calls["step"])[-3:]:
        earlier = calls[calls["step"] < step]
        proposed = proposer.model_copy().propose(Task(Bowl(SQUARE), 14), earlier, stream(0, len(earlier)))
        np.testing.assert_array_equal(proposed.designs, calls.designs[calls["step"] == step])


def test_nothing_is_best_when_everything_fails(proposer):
    done = run(proposer, Bowl(SQUARE, lambda unit: np.ones(len(unit), dtype=bool)), 10)
    assert (done.spent, failures(done), len(done.best())) == (10, 10, 0)


def test_one_success_is_enough_to_go_on(proposer):
    problem = Bowl(SQUARE, lambda unit: (unit != 0.5).any(axis=1))
    only = np.array([[0.5, 0.5]])
    calls = propose_all(proposer, problem, 10, calls=given(problem, only))
    assert (len(calls), calls.succeeded.sum()) == (10, 1)
    assert_valid_and_new(SQUARE, calls)


def test_given_rows_may_repeat_be_equal_or_be_pending(proposer):
    problem = Bowl(SQUARE)
    designs = np.repeat(SQUARE.sample(5, stream(3)), 2, axis=0)
    earlier = Calls.of_designs(designs) | Calls.of_outputs(value=np.append(np.ones(9), np.nan))
    calls = extended(no_calls(problem), earlier, GIVEN)
    for count in range(2):
        proposed = proposer.propose(Task(problem, 30), calls, stream(count))
        calls = extended(calls, Calls.of_designs(proposed.designs), GIVEN)
    assert len(np.unique(calls.designs, axis=0)) == len(calls) - 5 >= 7


def test_a_finite_space_ends_cleanly(proposer):
    calls = propose_all(proposer, Bowl(FINITE), 20)
    assert len(calls) == 12
    assert_valid_and_new(FINITE, calls)
