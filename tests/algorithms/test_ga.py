import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.ga import GA
from surrogate_tune.algorithms.run import Run
from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems import PROBLEMS
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.truss import DATA, TrussFile


class Function(Problem):
    def __init__(self, ranges, value, constraint=None, forbidden=()):
        self.variables, self.value, self.constraint = Space(tuple(ranges), forbidden), value, constraint
        self.batches = []

    def evaluate(self, designs, seeds):
        self.batches.append(designs.copy())
        values = self.value(designs)
        constraints = self.constraint(designs)[:, None] if self.constraint else np.empty((len(designs), 0))
        crashes = dict.fromkeys(np.flatnonzero(np.isnan(values)), Failure("NaN"))
        return Calls.of_outputs(crashes, value=values, constraints=constraints)


def reals(count, low=-5.0, high=5.0):
    return [Range(f"x{i}", "real", low, high) for i in range(count)]


def flat(x):
    return np.ones(len(x))


def run(problem, budget, seed=0, maximize=False, **parameters):
    """The run's row, from compiled code where that is possible."""
    ga, task = GA(**parameters), Task(problem, budget, Goal(maximize=maximize))
    return ga.run_compiled(task, seed) or Run(ga, task, seed).complete().result()[0]


def assert_paths_agree(problem, budget, **parameters):
    ga, task = GA(**parameters), Task(problem, budget)
    stepped = Run(ga, task, seed=3).complete().result()[0]
    assert ga.run_compiled(task, seed=3) == stepped
    return stepped


@pytest.mark.parametrize("name", ["truss-10", "truss-25", "truss-47"])
@pytest.mark.parametrize(
    ("budget", "parameters"),
    [
        (1, {}),
        (20_001, {}),
        (333, {"population_size": 1000}),
        (3000, {"population_size": 2, "elite_fraction": 1, "crossover_fraction": 0}),
        (3000, {"population_size": 37, "elite_fraction": 0, "crossover_fraction": 1, "scaling": "top"}),
        (3000, {"penalty": 0}),
    ],
)
def test_the_compiled_run_equals_ask_and_tell(name, budget, parameters):
    assert 0 < assert_paths_agree(PROBLEMS[name]().build(), budget, **parameters)["evaluations"] <= budget


@pytest.mark.parametrize("sizes", ["areas: {low: 0.1, high: 35}", "catalogue: [1e-200, 1, 1e200]"])
def test_the_paths_agree_on_continuous_areas_and_failures(sizes, tmp_path):
    (tmp_path / "t.yaml").write_text((DATA / "truss-10.yaml").read_text().partition("catalogue:")[0] + sizes)
    row = assert_paths_agree(TrussFile(file=tmp_path / "t.yaml").build(), 30_000)
    if "areas" in sizes:
        assert 5060.8 < row["out.value"] < 5200  # the continuous optimum is 5060.85
    else:
        assert row["failed_evaluations"]


@pytest.mark.parametrize(("name", "size", "best"), [("truss-10", 500, 5490.74), ("truss-25", 1000, 484.86)])
def test_table_5_finds_the_best_known_weight(name, size, best):
    setting = {"elite_fraction": 0.1, "crossover_fraction": 0.4, "scaling": "prop", "penalty": 20}
    problem = PROBLEMS[name]().build()
    runs = [run(problem, 100_000, seed, population_size=size, **setting) for seed in range(100)]
    assert sum(done["out.constraints"] == 0 and done["out.value"] <= best for done in runs) >= 90


@pytest.mark.parametrize(("variables", "size"), [(1, 40), (8, 80), (29, 100)])
def test_default_population_follows_table_4(variables, size):
    assert ALGORITHMS["ga"]().defaults(Function(reals(variables), flat))["population_size"] == size


def test_a_problem_without_variables_is_refused():
    with pytest.raises(BadValue, match="at least one variable"):
        GA().check(Function([], flat))


def test_the_stall_rule_counts_generations_and_elites_are_not_scored_again():
    problem = Function(reals(2), flat)
    run(problem, 10**6, population_size=20, elite_fraction=0.25, stall_generations=7)
    assert [len(batch) for batch in problem.batches] == [20] + [15] * 7


def test_the_first_generation_is_uniform():
    problem = Function([*reals(9, 0.0, 1.0), Range("n", "int", -2.0, 4.0)], flat)
    run(problem, 7000, population_size=7000)
    first = problem.batches[0]
    assert stats.kstest(first[:, :9].ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(first.T) - np.eye(10)).max() < 0.05
    assert stats.chisquare(np.bincount(first[:, 9].astype(int) + 2, minlength=7)).pvalue > 0.01


@pytest.mark.parametrize("crossover", [0, 1])
@pytest.mark.parametrize("scaling", ["rank", "top"])
def test_children_are_distributed_as_the_formulas_say(crossover, scaling):
    size, rng = 20_000, np.random.default_rng(1)
    problem = Function(reals(1, 0.0, 1.0), lambda x: x[:, 0])
    run(
        problem,
        2 * size,
        population_size=size,
        elite_fraction=0,
        crossover_fraction=crossover,
        scaling=scaling,
    )
    a, b = rng.choice(problem.batches[0][:, 0], (2, 2, size))
    x, other = np.minimum(a, b) if scaling == "rank" else np.where((b < 0.4) & (a >= 0.4), b, a)
    if crossover:
        expected = np.clip(x + rng.laplace(0, 0.15, size) * np.abs(x - other), 0, 1)
    else:
        expected = x + rng.random(size) ** 10 * ((np.clip(x, 0.05, 0.95) >= rng.random(size)) - x)
    assert stats.ks_2samp(problem.batches[1][:, 0], expected).pvalue > 0.001


def test_only_top_scaling_changes_a_run():
    problem = PROBLEMS["truss-52"]().build()
    rank, prop, shift, top = (
        run(problem, 2000, scaling=scaling) for scaling in ("rank", "prop", "shiftlinear", "top")
    )
    assert rank == prop == shift != top


def test_every_kind_of_variable():
    ranges = [
        Range("rate", "real", 1e-8, 1e2, log=True),
        Range("count", "int", 1.0, 1e5, log=True),
        Range("step", "int", -20.0, 20.0),
        Range("rounded", "real", 0.0, 1.0, digits=1),
        Range.of_values("colour", list("abcdefg"), "categorical"),
        Range.of_values("size", [1, 2, 4, 8]),
        Range.of_values("only", ["one"], "categorical"),
    ]

    def value(x):
        logs = np.abs(np.log(x[:, :2] / [1e-5, 12])).sum(axis=1)
        return logs + np.abs(x[:, [2, 3, 5]] - [-7, 0.3, 2]).sum(axis=1) + (x[:, 4] != 3)

    problem = Function(ranges, value)
    assert run(problem, 20_000)["design"] == pytest.approx([1e-5, 12, -7, 0.3, 3, 2, 0], rel=1e-2)
    seen, (low, high) = np.vstack(problem.batches), problem.variables.bounds.T
    assert ((low <= seen) & (seen <= high)).all()
    assert (seen[:, [1, 2, 4, 5]] % 1 == 0).all()


@pytest.mark.parametrize("kind", ["ordinal", "categorical"])
def test_mutation_alone_can_leave_a_bound(kind):
    problem = Function([Range.of_values(f"b{i}", [0, 1], kind) for i in range(16)], lambda x: x.sum(axis=1))
    assert run(problem, 10_000, population_size=10, crossover_fraction=0)["out.value"] == 0


def test_conditions_and_forbidden_rules():
    ranges = [
        Range.of_values("mode", ["plain", "fancy"], "categorical"),
        Range("a", "int", 0.0, 20.0),
        Range("b", "real", 0.0, "a", when="mode == 'fancy'"),
    ]
    problem = Function(ranges, lambda x: -np.nansum(x[:, 1:], axis=1), forbidden=("a > 12",))
    assert run(problem, 5000)["design"] == pytest.approx([1, 12, 12], abs=0.01)
    seen = np.vstack(problem.batches)
    assert seen[:, 1].max() == 12 and not (seen[:, 2] > seen[:, 1]).any()
    assert (np.isnan(seen[:, 2]) == (seen[:, 0] == 0)).all()


def test_a_run_ends_when_nearly_every_child_is_forbidden():
    problem = Function(reals(1), flat, forbidden=("abs(x0) > 0.001",))
    assert run(problem, 10**6, population_size=4, elite_fraction=0, crossover_fraction=0)["evaluations"] < 300
    assert np.abs(np.vstack(problem.batches)).max() <= 0.001


@pytest.mark.parametrize("offset", [100, 0, -2, -100])
def test_constraints_hold_whatever_the_sign_of_the_value(offset):
    problem = Function(reals(2), lambda x: (x**2).sum(axis=1) + offset, lambda x: 2 - x.sum(axis=1))
    row = run(problem, 20_000, population_size=100)
    assert np.max(row["out.constraints"]) <= 0
    assert row["out.value"] == pytest.approx(offset + 2, abs=0.05)


def test_failures_are_avoided():
    problem = Function(reals(3), lambda x: np.where(x[:, 0] < 1, np.nan, ((x - 2) ** 2).sum(axis=1)))
    row = run(problem, 5000)
    assert row["out.value"] < 1e-3 and 0 < row["failed_evaluations"] < row["evaluations"] / 5
    assert "design" not in run(Function(reals(1), lambda x: np.nan * flat(x)), 5000)


def test_maximising_a_truss_goes_through_the_goal():
    assert run(PROBLEMS["truss-10"]().build(), 20_000, maximize=True)["design"] == [41] * 10
