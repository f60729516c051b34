import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.filling import fill_space
from surrogate_tune.algorithms.run import Run
from surrogate_tune.algorithms.space_filling import SpaceFilling
from surrogate_tune.algorithms.space_filling.methods import HYPERCUBES, SEQUENTIAL
from surrogate_tune.algorithms.space_filling.stopping import cross_validated_error
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.models import kriging
from surrogate_tune.problems.base import Problem
from tests.algorithms.searching import (
    given,
)

rng = np.random.default_rng
SQUARE = Space((Range("a", "real", 0, 1), Range("b", "real", 0, 1)))
FINITE = Space(
    (
        Range.of_values("kind", "xyz", "categorical"),
        Range("n", "int", 1, 3, when="kind != 'z'"),
    ),
    forbidden=("n == 2",),
)


class Toy(Problem):
    def __init__(self, variables=SQUARE, function=lambda x: np.nansum(x, axis=1), cheap=None):
        self.variables, self.function, self.seen = variables, function, []
        if cheap:
            self.cheap_constraints = lambda x: cheap(x)[:, None]

    def evaluate(self, designs, seeds):
        self.seen += designs.tolist()
        return Calls.of_outputs(value=self.function(designs), constraints=self.cheap_constraints(designs))


def wave(x):
    return np.sin(5 * x[:, 0]) + x[:, 1] ** 2


def run(problem, budget, **parameters):
    Run(SpaceFilling(**parameters), Task(problem, budget), seed=1).complete()
    return np.array(problem.seen)


def test_filling_keeps_away_from_known_designs():
    old = rng(0).random((30, 2)) * [0.5, 1]
    new = fill_space(Task(Toy(), 1000), old, 6, rng(1))
    assert len(new) == 6 and min(cdist(new, old).min(), pdist(new).min()) > 0.15


def test_filling_finds_a_sliver_that_the_cheap_constraints_leave():
    space = Space(tuple(Range(f"x{i}", "real", 0, 1) for i in range(6)))
    sliver = Toy(space, cheap=lambda x: np.linalg.norm(x - 0.3, axis=1) - 0.02)
    new = fill_space(Task(sliver, 5), np.empty((0, 6)), 5, rng(2))
    assert len(new) == 5 and np.linalg.norm(new - 0.3, axis=1).max() <= 0.02 and pdist(new).min() > 0.005
    impossible = Task(Toy(cheap=lambda x: x[:, 0] + 1), 5)
    assert fill_space(impossible, np.empty((0, 2)), 5, rng(2)).shape == (0, 2)


def test_filling_tests_for_duplicates_after_rounding():
    problem = Toy(Space((Range("a", "real", -0.2, 0.2, digits=1),)))
    new = fill_space(Task(problem, 1000), np.zeros((1, 1)), 9, rng(3))
    assert sorted(new[:, 0]) == [-0.2, -0.1, 0.1, 0.2]


@pytest.mark.parametrize("method", [*SEQUENTIAL, *HYPERCUBES])
def test_a_finite_space_is_used_up_once(method):
    designs = run(Toy(FINITE), 8, method=method)
    assert sorted(np.nan_to_num(designs).tolist()) == [[0, 1], [0, 3], [1, 1], [1, 3], [2, 0]]


@pytest.mark.parametrize("method", [*SEQUENTIAL, *HYPERCUBES])
def test_cheap_constraints_hold(method):
    designs = run(Toy(cheap=lambda x: x.sum(axis=1) - 1), 8, method=method, batch_size=3)
    assert len(designs) == 8 and designs.sum(axis=1).max() <= 1 and pdist(designs).min() > 0.03


def test_categories_are_visited_evenly():
    space = Space((Range.of_values("kind", "wxyz", "categorical"), Range("a", "real", 1, 100, log=True)))
    designs = run(Toy(space), 20)
    assert np.bincount(designs[:, 0].astype(int)).min() >= 4 and 7 <= (designs[:, 1] < 10).sum() <= 13


def test_a_larger_budget_goes_on_from_the_same_designs():
    assert (run(Toy(), 15)[:9] == run(Toy(), 9)).all()


def test_it_stops_with_a_surrogate_as_good_as_promised_in_any_units():
    designs = run(Toy(function=wave), 100, target_error=0.02)
    fresh = rng(4).random((500, 2))
    errors = kriging.fit(designs, wave(designs)).predict(fresh)[0] - wave(fresh)
    assert 13 <= len(designs) < 40 and np.sqrt(np.mean(errors**2)) < 0.02 * wave(fresh).std()
    assert len(run(Toy(function=lambda x: 1e200 * (5 - wave(x))), 100, target_error=0.02)) == len(designs)


def test_the_error_is_that_of_refitting_without_each_point():
    designs = rng(5).random((12, 2))
    values = wave(designs)
    fixed = kriging.fit(designs, values).hyperparameters
    models = [kriging.fit(np.delete(designs, i, 0), np.delete(values, i), fixed=fixed) for i in range(12)]
    residuals = values - [model.predict(designs)[0][i] for i, model in enumerate(models)]
    expected = np.sqrt(np.mean(residuals**2)) / values.std()
    task = Task(Toy(function=wave), 1000)
    calls = given(task.problem, designs)
    assert cross_validated_error(task, calls) == pytest.approx(expected, rel=0.02)
    assert SpaceFilling(target_error=1e-9).propose(task, calls, rng(6)).notes == {
        "error": cross_validated_error(task, calls)
    }


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.zeros(len(x)),
        lambda x: (x[:, 0] + 0.1) - x[:, 0],
        lambda x: np.full(len(x), np.nan),
        lambda x: np.sin(1e6 * x.prod(axis=1) + 1e5 * x[:, 0]),
    ],
    ids=["constant", "round-off", "failing", "noise"],
)
def test_it_does_not_stop_on_data_that_show_nothing(function):
    assert len(run(Toy(function=function), 20, target_error=0.3)) == 20


def test_failures_stay_out_of_the_surrogate():
    designs = run(Toy(function=lambda x: np.where(x[:, 0] > 0.7, np.nan, wave(x))), 80, target_error=0.05)
    assert len(designs) < 80 and (designs[:, 0] <= 0.7).sum() >= 13
