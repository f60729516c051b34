from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.proposer import GIVEN, Archive, Proposal
from surrogate_tune.algorithms.weif import WEIF
from surrogate_tune.arrays import stream
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Problem, Scores
from surrogate_tune.problems.functions import Ackley, Branin, GoldsteinPrice, Sphere

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = (Range("a", "real", 0.0, 1.0), Range("b", "real", 0.0, 1.0))


class Toy(Problem):
    def __init__(self, value, constraint=None, cheap=False, ranges=SQUARE, forbidden=()):
        self.value, self.constraint, self.cheap = value, constraint, cheap
        self.variables = Space(ranges, forbidden)

    def cheap_constraints(self, designs):
        return self.evaluate(designs, None).constraints[:, : int(self.cheap)]

    def evaluate(self, designs, seeds):
        limits = self.constraint(*designs.T)[:, None] if self.constraint else np.zeros((len(designs), 0))
        return Scores(self.value(*designs.T), limits)


def bowl(a, b):
    return (a - 0.8) ** 2 + (b - 0.6) ** 2


def given(problem, designs, budget):
    scores = problem.evaluate(designs, np.arange(len(designs)))
    return Archive.empty(problem, budget).plus(Proposal(designs), scores, GIVEN)


def search(problem, budget, archive=None, seed=0, **options):
    archive, weif = archive or Archive.empty(problem, budget), WEIF(**options)
    while len(archive) < budget:
        proposal = weif.propose(archive, stream(seed, len(archive)))
        if not len(proposal.designs):
            break
        seeds = 1000 * seed + len(archive) + np.arange(len(proposal.designs))
        archive = archive.plus(proposal, problem.evaluate(proposal.designs, seeds))
    assert pdist(archive.unit[archive.steps != GIVEN]).min() > 0
    return archive


def best(archive):
    return archive.values[archive.feasible].min()


def test_an_initial_design_of_35_percent_is_followed_by_the_cycle():
    archive = search(Branin().build(), 20)
    assert archive.steps.tolist() == [0] * 7 + list(range(1, 14))
    assert archive.notes["weight"][7:].tolist() == ([0.1, 0.3, 0.5, 0.7, 0.9] * 3)[:13]


@pytest.mark.parametrize("function", [Branin, GoldsteinPrice])
def test_most_runs_arrive_and_stop_there(function):
    problem = function().build()
    runs = [Objective(problem, 40) for _ in range(5)]
    for seed, objective in enumerate(runs):
        WEIF(initial_points=10, target=1.01 * problem.minimum).run(objective, stream(seed))
    assert sum(run.evaluations < 40 and run.best_value <= 1.01 * problem.minimum for run in runs) >= 3


def test_a_target_follows_the_sense_of_the_problem():
    objective = Objective(Toy(lambda a, b: 5 - bowl(a, b)), 30, maximize=True)
    WEIF(target=4.999, initial_points=5).run(objective, stream(0))
    assert 5 < objective.evaluations < 30 and -objective.best_value >= 4.999


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (3e7, -1e8), (1, 1000)])
def test_units_change_nothing(scale, shift):
    formula = GoldsteinPrice().build().formula
    plain = Toy(lambda *x: formula(4 * np.column_stack(x) - 2))
    other = Toy(lambda *x: scale * plain.value(*x) + shift)
    assert np.array_equal(search(plain, 18).designs, search(other, 18).designs)


def test_a_low_weight_goes_further_afield_than_a_high_one():
    archive = search(Ackley(dimensions=3).build(), 12, initial_points=12)
    designs = [WEIF(weight=weight).propose(archive, stream(0)).designs for weight in (0, 0.5, 1)]
    gaps = cdist(np.vstack(designs), archive.designs).min(axis=1)
    assert gaps[0] > gaps[1] > gaps[2] > 0


@pytest.mark.parametrize("options", [{}, {"feasibility": "predicted"}])
def test_an_expensive_constraint_is_followed_to_its_edge(options):
    problem = Toy(bowl, lambda a, b: 1e4 * (a * a + b * b - 0.25))
    assert best(search(problem, 22, **options)) == pytest.approx(0.25, abs=0.003)


def test_cheap_constraints_and_rules_are_never_broken():
    cheap = search(Toy(bowl, lambda a, b: a + b - 1, cheap=True), 18)
    ruled = search(Toy(bowl, forbidden=("a + b > 1",)), 18)
    for archive in (cheap, ruled):
        assert archive.designs.sum(axis=1).max() <= 1 and best(archive) == pytest.approx(0.08, abs=0.002)


def test_a_start_with_no_feasible_point_finds_the_feasible_region():
    archive = search(Toy(bowl, lambda a, b: (a - 0.1) ** 2 + (b - 0.9) ** 2 - 0.03**2), 24, initial_points=6)
    assert not archive.feasible[:6].any()
    assert best(archive) == pytest.approx((np.hypot(0.7, 0.3) - 0.03) ** 2, abs=0.005)


def test_failures_are_steered_away_from_although_the_model_points_at_them():
    archive = search(Toy(lambda a, b: np.where(a > 0.7, np.nan, bowl(a, b))), 36)
    assert best(archive) < 0.013  # 0.01 at the edge
    assert archive.failed.mean() < 0.4 and (archive.designs[13:, 0] > 0.8).sum() <= 2


@pytest.mark.parametrize(
    "value",
    [lambda a, b: a * np.nan, lambda a, b: a * 0 + 3, lambda a, b: np.where(a + b < 0.4, a, np.nan)],
)
def test_the_space_is_filled_until_there_is_something_to_fit(value):
    archive = search(Toy(value), 12)
    assert len(archive) == 12 and pdist(archive.unit).min() > 0.1


def test_extreme_values_are_harmless():
    archive = search(Toy(lambda a, b: np.where(a < 0.3, 1.7e308, bowl(a, b))), 14)
    assert len(archive) == 14


def test_a_finite_space_is_used_up_without_repeats():
    ranges = (Range("a", "int", 1.0, 4.0), Range.of_values("b", ["p", "q", "r"], "categorical"))
    archive = search(Toy(bowl, ranges=ranges, forbidden=("a == 2",)), 30, batch_size=2, initial_points=4)
    assert len(archive) == 9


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
    archive = search(problem, 25)
    assert np.array_equal(problem.variables.conform(archive.designs)[0], archive.designs, equal_nan=True)
    assert (archive.designs[:, 0] % 1 == 0).all() and best(archive) < 0.02


@pytest.mark.parametrize(("weight", "weights"), [("cycle", [0.1, 0.3, 0.5]), (0.7, [0.9, 0.7, 0.5])])
def test_a_batch_has_different_weights_and_points_apart(weight, weights):
    archive = search(Branin().build(), 18, batch_size=3, initial_points=10, weight=weight)
    assert np.bincount(archive.steps).tolist() == [10, 3, 3, 2]
    assert archive.notes["weight"][10:13].tolist() == weights and pdist(archive.unit[10:13]).min() > 0.005


def test_earlier_results_count_towards_the_initial_design():
    problem = Toy(bowl)
    archive = search(problem, 10, given(problem, stream(1).random((4, 2)), 10), initial_points=7)
    assert archive.steps.tolist() == [GIVEN] * 4 + [0] * 3 + [1, 2, 3]


def test_a_larger_budget_does_not_reopen_the_initial_design():
    done = search(Toy(bowl), 10)
    assert WEIF().propose(replace(done, budget=100), stream(0)).notes["weight"].tolist() == [0.3]


def test_pending_designs_are_neither_repeated_nor_failures():
    archive = given(Toy(bowl), stream(1).random((8, 2)), 20)
    first = WEIF(weight=0.5).propose(archive, stream(0))
    second = WEIF(weight=0.5).propose(archive.plus(first, None), stream(0))
    assert cdist(first.designs, second.designs) > 0.01 and second.notes["weight"] == 0.5


def test_near_duplicates_among_earlier_results():
    points = stream(1).random((7, 2))
    problem = Toy(bowl)
    assert best(search(problem, 30, given(problem, np.vstack([points, points + 1e-12, points]), 30))) < 1e-3


def test_a_long_history_is_thinned():
    archive = given(Toy(bowl), stream(1).random((900, 2)), 901)
    assert WEIF(weight=0.9).propose(archive, stream(0)).designs[0] == pytest.approx([0.8, 0.6], abs=0.01)


def test_noisy_replicates_are_smoothed():
    problem = Sphere(dimensions=2, low=-1, noise=0.05).build()
    earlier = given(problem, np.repeat(stream(1).uniform(-1, 1, (8, 2)), 2, axis=0), 30)
    problem.noisy = False  # as for a user's simulator, of which only the replicates tell
    assert np.median((search(problem, 30, earlier).designs[-8:] ** 2).sum(axis=1)) < 0.1


@pytest.mark.parametrize("weight", [1.5, "cyclic", True, None])
def test_a_bad_weight_is_refused(weight):
    with pytest.raises(BadValue, match="from 0 to 1, or cycle"):
        WEIF().at({"weight": weight})
