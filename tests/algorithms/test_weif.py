import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.weif import WEIF
from surrogate_tune.arrays import stream
from surrogate_tune.core.calls import GIVEN, Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.functions import Ackley, Branin, GoldsteinPrice, Sphere
from tests.algorithms.searching import (
    best_value,
    extended,
    given,
    propose_all,
    run,
)

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = (Range("a", "real", 0.0, 1.0), Range("b", "real", 0.0, 1.0))


class Toy(Problem):
    def __init__(self, value, constraint=None, cheap=False, ranges=SQUARE, forbidden=()):
        self.value, self.constraint, self.cheap = value, constraint, cheap
        self.variables = Space(ranges, forbidden)

    def cheap_constraints(self, designs):
        return self.evaluate(designs, None)["out.constraints"][:, : int(self.cheap)]

    def evaluate(self, designs, seeds):
        limits = self.constraint(*designs.T)[:, None] if self.constraint else np.zeros((len(designs), 0))
        return Calls.of_outputs(value=self.value(*designs.T), constraints=limits)


def bowl(a, b):
    return (a - 0.8) ** 2 + (b - 0.6) ** 2


def search(problem, budget, calls=None, seed=0, **options):
    calls = propose_all(WEIF(**options), problem, budget, seed, calls)
    assert pdist(problem.variables.to_unit(calls.designs[calls["step"] != GIVEN])).min() > 0
    return calls


def best(calls):
    return calls.scores.min()


def test_an_initial_design_of_35_percent_is_followed_by_the_cycle():
    calls = search(Branin().build(), 20)
    assert calls["step"].tolist() == [0] * 7 + list(range(1, 14))
    assert calls.notes["weight"][7:].tolist() == ([0.1, 0.3, 0.5, 0.7, 0.9] * 3)[:13]


@pytest.mark.parametrize("function", [Branin, GoldsteinPrice])
def test_most_runs_arrive_and_stop_there(function):
    problem = function().build()
    target = 1.01 * problem.minimum
    runs = [run(WEIF(initial_points=10, target=target), problem, 40, seed) for seed in range(5)]
    assert sum(done.spent < 40 and best_value(done) <= target for done in runs) >= 3


def test_a_target_follows_the_sense_of_the_problem():
    done = run(WEIF(target=4.999, initial_points=5), Toy(lambda a, b: 5 - bowl(a, b)), 30, maximize=True)
    assert 5 < done.spent < 30 and best_value(done) >= 4.999


def test_an_infeasible_design_does_not_reach_a_target():
    assert run(WEIF(target=10), Toy(bowl, lambda a, b: 1 + a), 6).spent == 6


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (3e7, -1e8), (1, 1000)])
def test_units_change_nothing(scale, shift):
    formula = GoldsteinPrice().build().formula
    plain = Toy(lambda *x: formula(4 * np.column_stack(x) - 2))
    other = Toy(lambda *x: scale * plain.value(*x) + shift)
    assert np.array_equal(search(plain, 18).designs, search(other, 18).designs)


def test_a_low_weight_goes_further_afield_than_a_high_one():
    task = Task(Ackley(dimensions=3).build(), 12)
    calls = search(task.problem, 12, initial_points=12)
    designs = [WEIF(weight=weight).propose(task, calls, stream(0)).designs for weight in (0, 0.5, 1)]
    gaps = cdist(np.vstack(designs), calls.designs).min(axis=1)
    assert gaps[0] > gaps[1] > gaps[2] > 0


@pytest.mark.parametrize("options", [{}, {"feasibility": "predicted"}])
def test_an_expensive_constraint_is_followed_to_its_edge(options):
    problem = Toy(bowl, lambda a, b: 1e4 * (a * a + b * b - 0.25))
    assert best(search(problem, 22, **options)) == pytest.approx(0.25, abs=0.003)


def test_cheap_constraints_and_rules_are_never_broken():
    cheap = search(Toy(bowl, lambda a, b: a + b - 1, cheap=True), 18)
    ruled = search(Toy(bowl, forbidden=("a + b > 1",)), 18)
    for calls in (cheap, ruled):
        assert calls.designs.sum(axis=1).max() <= 1 and best(calls) == pytest.approx(0.08, abs=0.002)


def test_a_start_with_no_feasible_point_finds_the_feasible_region():
    calls = search(Toy(bowl, lambda a, b: (a - 0.1) ** 2 + (b - 0.9) ** 2 - 0.03**2), 24, initial_points=6)
    assert not calls.feasible[:6].any()
    assert best(calls) == pytest.approx((np.hypot(0.7, 0.3) - 0.03) ** 2, abs=0.005)


def test_failures_are_steered_away_from_although_the_model_points_at_them():
    calls = search(Toy(lambda a, b: np.where(a > 0.7, np.nan, bowl(a, b))), 36)
    assert best(calls) < 0.013  # 0.01 at the edge
    assert calls.failed.mean() < 0.4 and (calls.designs[13:, 0] > 0.8).sum() <= 2


@pytest.mark.parametrize(
    "value",
    [lambda a, b: a * np.nan, lambda a, b: a * 0 + 3, lambda a, b: np.where(a + b < 0.4, a, np.nan)],
)
def test_the_space_is_filled_until_there_is_something_to_fit(value):
    calls = search(Toy(value), 12)
    assert len(calls) == 12 and pdist(calls.designs).min() > 0.1


def test_extreme_values_are_harmless():
    calls = search(Toy(lambda a, b: np.where(a < 0.3, 1.7e308, bowl(a, b))), 14)
    assert len(calls) == 14


def test_a_finite_space_is_used_up_without_repeats():
    ranges = (Range("a", "int", 1.0, 4.0), Range.of_values("b", ["p", "q", "r"], "categorical"))
    calls = search(Toy(bowl, ranges=ranges, forbidden=("a == 2",)), 30, batch_size=2, initial_points=4)
    assert len(calls) == 9


def test_the_best_category_is_found_wherever_it_is_listed():
    ranges = (Range.of_values("kind", list("pqrst"), "categorical"), SQUARE[1])
    problem = Toy(lambda kind, b: np.array([3, 9, 0, 8, 2])[kind.astype(int)] + (b - 0.3) ** 2, ranges=ranges)
    assert best(search(problem, 20)) < 0.01


def test_mixed_and_conditional_variables():
    ranges = (
        Range("n", "int", 0.0, 40.0),
        Range("rate", "real", 1e-4, 1.0, log=True),
        Range("extra", "real", 0.0, 1.0, when="n > 30"),
    )
    problem = Toy(lambda n, rate, extra: (n / 10 - 1.3) ** 2 + (np.log10(rate) + 3) ** 2, ranges=ranges)
    calls = search(problem, 25)
    assert np.array_equal(problem.variables.conform(calls.designs)[0], calls.designs, equal_nan=True)
    assert (calls.designs[:, 0] % 1 == 0).all() and best(calls) < 0.02


@pytest.mark.parametrize(("weight", "weights"), [("cycle", [0.1, 0.3, 0.5]), (0.7, [0.9, 0.7, 0.5])])
def test_a_batch_has_different_weights_and_points_apart(weight, weights):
    calls = search(Branin().build(), 18, batch_size=3, initial_points=10, weight=weight)
    assert np.bincount(calls["step"]).tolist() == [10, 3, 3, 2]
    assert calls.notes["weight"][10:13].tolist() == weights and pdist(calls.designs[10:13] / 15).min() > 0.005


def test_earlier_results_count_towards_the_initial_design():
    problem = Toy(bowl)
    calls = search(problem, 10, given(problem, stream(1).random((4, 2))), initial_points=7)
    assert calls["step"].tolist() == [GIVEN] * 4 + [0] * 3 + [1, 2, 3]


def test_a_larger_budget_does_not_reopen_the_initial_design():
    done = search(Toy(bowl), 10)
    assert WEIF().propose(Task(Toy(bowl), 100), done, stream(0)).notes["weight"].tolist() == [0.3]


def test_pending_designs_are_neither_repeated_nor_failures():
    task, calls = Task(Toy(bowl), 20), given(Toy(bowl), stream(1).random((8, 2)))
    first = WEIF(weight=0.5).propose(task, calls, stream(0))
    second = WEIF(weight=0.5).propose(task, extended(calls, first), stream(0))
    assert cdist(first.designs, second.designs) > 0.01 and second.notes["weight"] == 0.5


def test_near_duplicates_among_earlier_results():
    points = stream(1).random((7, 2))
    problem = Toy(bowl)
    assert best(search(problem, 30, given(problem, np.vstack([points, points + 1e-12, points])))) < 1e-3


def test_a_long_history_is_thinned():
    task, calls = Task(Toy(bowl), 901), given(Toy(bowl), stream(1).random((900, 2)))
    assert WEIF(weight=0.9).propose(task, calls, stream(0)).designs[0] == pytest.approx([0.8, 0.6], abs=0.01)


def test_noisy_replicates_are_smoothed():
    problem = Sphere(dimensions=2, low=-1, noise=0.05).build()
    earlier = given(problem, np.repeat(stream(1).uniform(-1, 1, (8, 2)), 2, axis=0))
    problem.noisy = False  # as for a user's simulator, of which only the replicates tell
    assert np.median((search(problem, 30, earlier).designs[-8:] ** 2).sum(axis=1)) < 0.1


@pytest.mark.parametrize("weight", [1.5, "cyclic", True, None])
def test_a_bad_weight_is_refused(weight):
    with pytest.raises(BadValue, match="from 0 to 1, or cycle"):
        WEIF().at({"weight": weight})
