"""The evolution strategy, and the promises that it shares with annealing."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.es import ES
from surrogate_tune.algorithms.es.variation import draw_families, mutate_steps, recombine
from surrogate_tune.algorithms.run import Run
from surrogate_tune.algorithms.sann import SANN
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.functions import Analytic, sphere
from tests.algorithms.searching import (
    best_value,
    generations,
)

SELECTIONS = ["comma", "plus", "age", "gupta"]
SEARCHERS = [ES(parents=5, selection=selection) for selection in SELECTIONS] + [
    SANN(temp=0.001, initial_step=20)
]
SQUARE = Space((Range("a", "real", -1.0, 2.0), Range("b", "real", 0.0, 1.0)))
LISTED = Space(
    (
        Range("n", "int", -3.0, 6.0),
        Range.of_values("size", [1, 2, 5]),
        Range.of_values("kind", list("pqrst"), "categorical"),
    )
)
MIXED = Space(
    (
        Range("a", "real", 0.1, 10.0, log=True),
        Range("n", "int", 1.0, 6.0),
        Range("m", "int", 1.0, "n"),
        Range("extra", "real", 0.0, 1.0, digits=2, when="n > 3"),
    ),
    forbidden=("n == 2",),
)


class Bowl(Problem):
    def __init__(self, variables, fails=lambda unit: False, limit=None, start=None):
        self.variables, self.fails, self.limit, self.start = variables, fails, limit, start
        self.seen = []

    def evaluate(self, designs, seeds):
        self.seen.extend(designs.copy())
        unit = self.variables.to_unit(designs)
        values = np.where(self.fails(unit), np.nan, ((unit - 0.65) ** 2).sum(axis=1))
        constraints = unit[:, :0] if self.limit is None else unit[:, :1] - self.limit
        return Calls.of_outputs(value=values, constraints=constraints)


def run(algorithm, problem, budget, seed=0):
    done = Run(algorithm, Task(problem, budget), seed).complete()
    assert done.spent == budget
    return done


def final_design(algorithm, problem, budget, seed=0):
    search = algorithm.start(Task(problem, budget), np.random.default_rng(seed))
    assert sum(map(len, generations(search, problem, budget))) == budget
    return search.choice()


def test_families_are_uniform_over_the_subsets():
    counts = Counter(frozenset(row) for row in draw_families(5000, 5, 3, np.random.default_rng(0)).tolist())
    assert set(counts) == set(map(frozenset, itertools.combinations(range(5), 3)))
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize(("families", "members"), [(None, [0, 1, 2]), (np.tile([2, 0], (200, 1)), [0, 2])])
def test_recombination(families, members):
    genes, rng = np.array([[1.0, 10], [2, 20], [6, 60]]), np.random.default_rng(0)
    assert (recombine(genes, families, 200, "intermediate", rng) == genes[members].mean(axis=0)).all()
    children = set(map(tuple, recombine(genes, families, 200, "discrete", rng)))
    assert children == set(itertools.product(*genes[members].T))


def test_steps_mutate_at_the_rates_of_the_paper():
    rng, steps = np.random.default_rng(0), np.full((40_000, 9), 1e-5)
    covariance = np.cov(np.log(mutate_steps(steps, 9, 2.0, rng)).T)
    np.testing.assert_allclose(covariance, 4 / 18 + 4 / 6 * np.eye(9), atol=0.025)
    assert np.log(mutate_steps(steps[:, :1], 9, 2.0, rng)).std() == pytest.approx(2 / 3, rel=0.02)


def test_the_first_parents_are_the_start_and_its_mutants_at_the_initial_step():
    problem = Bowl(SQUARE, start=np.array([0.3, 0.4]))
    run(ES(parents=2000, initial_step=2), problem, 2000)
    assert problem.seen[0].tolist() == [0.3, 0.4]
    np.testing.assert_allclose(np.std(problem.seen, axis=0), [0.06, 0.02], rtol=0.06)


@pytest.mark.parametrize(("selection", "life"), [("comma", 1), ("age", 3), ("plus", 6)])
def test_how_long_an_unbeaten_parent_lives(selection, life):
    problem = Bowl(SQUARE, start=np.array([0.95, 0.65]))
    es = ES(parents=2, selection=selection, max_age=3)
    search = es.start(Task(problem, 1000), np.random.default_rng(0))
    steps = itertools.islice(generations(search, problem, 1000), 6)
    alive = [np.array_equal(search.choice(), problem.start) for _ in steps]
    assert alive == [True] * life + [False] * (6 - life)


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("step_sizes", ["one", "each"])
def test_self_adaptation_converges_far_below_the_first_step(selection, step_sizes):
    es = ES(parents=5, selection=selection, step_sizes=step_sizes)
    assert best_value(run(es, Analytic(sphere, [(-1, 3)] * 4, 0.0, 0.0), 4000)) < 1e-6


def test_any_combination_of_extreme_values_runs():
    values = {
        "parents": [1, 2, 20, 10_000],
        "offspring_ratio": [0.01, 0.5, 1, 7, 1000],
        "initial_step": [1e-300, 3, 100],
        "step_sizes": ["one", "each"],
        "tau_multiplier": [0, 1, 100],
        "mixing": [1, 2, 10, "all"],
        "variable_recombination": ["discrete", "intermediate"],
        "step_recombination": ["discrete", "intermediate"],
        "selection": [*SELECTIONS, "gupta"],
        "max_age": [1, 4],
        "samples": [1, 5],
        "confidence_start": [1e-9, 0.5, 1 - 1e-9],
        "confidence_end": [1e-9, 1 - 1e-9],
    }
    rng = np.random.default_rng(0)
    for seed in range(150):
        es = ES(**{name: listed[rng.integers(len(listed))] for name, listed in values.items()})
        problem = Analytic(sphere, [(-1, 3)] * int(rng.integers(1, 4)), 0.0, seed % 2)
        with np.errstate(all="raise", under="ignore"):
            design = final_design(es, problem, int(rng.choice([1, 7, 60])), seed)
        assert ((design >= -1) & (design <= 3)).all()


@pytest.mark.parametrize("mixing", [0, 1.5, "many", True])
def test_a_bad_mixing_number_is_refused(mixing):
    with pytest.raises(BadValue, match="should be all, or a whole number"):
        ES().at({"mixing": mixing})


@pytest.mark.parametrize("algorithm", SEARCHERS)
class TestBoth:
    def test_it_finds_the_best_listed_design_with_steps_far_below_a_cell(self, algorithm):
        found = run(algorithm.at({"initial_step": 0.01}), Bowl(LISTED), 400).best().designs[0]
        assert found.tolist() == [3, 1, 3]

    def test_designs_obey_the_rules_and_the_seed(self, algorithm):
        first, second = Bowl(MIXED), Bowl(MIXED)
        run(algorithm, first, 100), run(algorithm, second, 100)
        np.testing.assert_array_equal(first.seen, second.seen)
        a, n, m, extra = np.transpose(first.seen)
        assert ((a >= 0.1) & (a <= 10) & (m <= n) & (m % 1 == 0)).all() and set(n) <= {1, 3, 4, 5, 6}
        assert np.array_equal(np.isnan(extra), n <= 3)

    def test_it_ends_at_the_edge_of_a_constraint(self, algorithm):
        problem = Bowl(SQUARE, limit=0.2, start=np.array([1.5, 0.5]))
        assert final_design(algorithm, problem, 1000)[0] <= -0.4
        assert best_value(run(algorithm, problem, 1000)) == pytest.approx(0.45**2, abs=0.01)

    def test_it_leaves_a_failing_start(self, algorithm):
        problem = Bowl(SQUARE, lambda unit: unit[:, 0] > 0.7, start=np.array([2.0, 0.0]))
        assert best_value(run(algorithm, problem, 600)) < 1e-3
        assert final_design(algorithm, problem, 600)[0] <= 1.1

    def test_it_names_no_design_if_all_fail(self, algorithm):
        assert final_design(algorithm, Bowl(SQUARE, lambda unit: True), 30) is None
