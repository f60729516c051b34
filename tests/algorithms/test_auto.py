from dataclasses import replace

import numpy as np
import pytest

from benchmarks.peers import variety
from benchmarks.peers.variety import Written, box
from surrogate_tune.algorithms.auto import INITIAL, Auto
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.proposer import GIVEN, Archive, Proposal
from surrogate_tune.arrays import stream
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.failing import Failing

SQUARE = box((0, 1), (0, 1))


def search(problem, budget, seed=0, by_hand=False, **options):
    archive = Archive.empty(problem, budget)
    while len(archive) < budget:
        designs, notes = Auto(**options).propose(archive, stream(seed, len(archive)))
        scores = problem.evaluate(designs, len(archive) + np.arange(len(designs)))
        archive = archive.plus(
            Proposal(designs, {} if by_hand else notes), scores, GIVEN if by_hand else None
        )
    return archive


def two_wells(x):
    """The broad well catches a descent from most of the line's length; the narrow one is deeper."""
    return -np.exp(-6 * ((x - 0.3) ** 2).sum()) - 1.3 * np.exp(-60 * ((x - 0.88) ** 2).sum())


def test_a_bowl_whose_values_span_decades_is_solved_precisely():
    problem = Written(box(*[(-1, 1)] * 3), lambda x: np.expm1(5 * ((x - [0.3, -0.2, 0.6]) ** 2).sum()))
    assert search(problem, 45).values.min() < 1e-4


def test_an_optimum_in_a_corner_is_hit_exactly():
    assert search(Written(box(*[(0, 1)] * 4), lambda x: x @ [1, 2, 3, 4]), 20).values.min() == 0


@pytest.mark.parametrize("by_hand", [False, True])
def test_it_leaves_a_basin_that_is_used_up(by_hand):
    archive = search(Written(SQUARE, two_wells), 60, by_hand=by_hand)
    assert archive.values.min() < -1.31
    assert by_hand or np.nanmax(archive.notes["basin"]) > 1


@pytest.mark.parametrize(("scale", "shift"), [(2.0**-600, 0), (2.0**600, 0), (1, 2.0**10)])
def test_the_values_units_do_not_change_the_next_design(scale, shift):
    archive = search(Written(SQUARE, two_wells), 9)
    archive = replace(archive, budget=30, values=archive.values.round(3))
    other = replace(archive, values=scale * archive.values + shift)
    np.testing.assert_allclose(*(Auto().propose(a, stream(1)).designs for a in (archive, other)), atol=1e-4)


def test_a_narrow_valley_that_lies_askew_is_followed():
    problem = Written(
        box(*[(-1, 1)] * 2), lambda x: np.sinh(x[0] + x[1] - 0.3) ** 2 + 1e-4 * (x[0] - x[1]) ** 2
    )
    assert np.median([search(problem, 40, seed).values.min() for seed in range(3)]) < 3e-7


def test_the_spring_reaches_its_published_weight():
    assert 0 <= variety.result("auto", "spring", 0) < 0.05


def test_it_reaches_a_corner_of_several_constraints():
    normals = np.eye(4) + 0.3 * np.sin(np.arange(16).reshape(4, 4))
    problem = Written(box(*[(0, 1)] * 4), lambda x: [normals.sum(axis=0) @ (x - 0.4), *normals @ (0.4 - x)])
    archive = search(problem, 25)
    assert 0 <= archive.values[archive.feasible].min() < 1e-4


def test_it_finds_a_small_feasible_region_from_outside():
    problem = Written(box(*[(0, 1)] * 3), lambda x: [x.sum(), ((x - 0.8) ** 2).sum() - 0.01])
    archive = search(problem, 30)
    assert archive.values[archive.feasible].min() == pytest.approx(2.4 - 0.1 * np.sqrt(3), abs=0.01)


def test_integers_and_categories_end_at_the_optimum():
    space = Space(
        (*SQUARE.ranges, Range("n", "int", 1.0, 9.0), Range.of_values("kind", tuple("abc"), "categorical"))
    )
    problem = Written(
        space, lambda x: ((x[:2] - 0.4) ** 2).sum() + 0.1 * abs(x[2] - 7) + [0.5, 0, 0.3][int(x[3])]
    )
    archive = search(problem, 40)
    np.testing.assert_allclose(archive.designs[archive.values.argmin()], [0.4, 0.4, 7, 1], atol=0.02)


def test_it_closes_in_on_an_optimum_at_the_edge_of_failures():
    problem = Failing(region="edge", dimensions=2).build()
    assert np.nanmin(search(problem, 40).values) - problem.minimum < 1e-3


def test_under_noise_the_final_design_is_not_the_luckiest():
    problem = Written(SQUARE, lambda x: ((x - 0.6) ** 2).sum(), noise=0.1, noisy=True)
    designs = np.vstack([[0.2, 0.3], SQUARE.sample(80, stream(0))])
    scores = problem.evaluate(designs, np.arange(81))
    scores.values[0] = scores.values.min() - 0.01
    objective = Objective(problem, 2)
    objective.give(designs, scores)
    Auto().run(objective, stream(0))
    assert objective.best_design.tolist() == [0.2, 0.3]
    np.testing.assert_allclose(objective.final_design, 0.6, atol=0.12)


def test_a_batch_is_whole_spread_out_and_ends_with_the_budget():
    archive = search(Written(box(*[(0, 1)] * 3), lambda x: ((x - 0.3) ** 2).sum()), 28, batch_size=6)
    assert np.bincount(archive.steps).tolist() == [6, 6, 6, 6, 4]
    second = archive.unit[archive.steps == 1]
    assert min(np.linalg.norm(a - b) for i, a in enumerate(second) for b in second[:i]) > 0.02
    assert archive.values.min() < 1e-3


def test_plateaus_and_a_constant_do_not_stop_it():
    assert len(np.unique(search(Written(SQUARE, lambda x: 1.0), 12).designs, axis=0)) == 12
    assert search(Written(SQUARE, lambda x: np.floor(8 * np.abs(x - 0.7)).sum()), 30).values.min() == 0


@pytest.mark.parametrize(("default", "first"), [(3.0, True), (30.0, False)])
def test_the_defaults_are_the_first_design_if_they_are_in_range(default, first):
    space = Space(
        (Range("a", "real", 1.0, 9.0, log=True, default=default), Range("n", "int", 1.0, 5.0, default=2))
    )
    archive = search(Written(space, np.sum), 4)
    assert (archive.designs[0].tolist() == [default, 2]) == first
    assert archive.designs[:, 0].max() <= 9


def test_a_larger_budget_does_not_reopen_the_initial_design():
    archive = replace(search(Written(SQUARE, two_wells), 6), budget=1000)
    assert Auto().propose(archive, stream(0)).notes["phase"] != INITIAL


def test_a_step_among_1000_evaluations_of_50_variables_improves_on_them():
    problem = Written(box(*[(0, 1)] * 50), lambda x: ((x - 0.3) ** 2).sum())
    designs = problem.variables.sample(999, stream(0))
    archive = Archive.empty(problem, 1000).plus(
        Proposal(designs), problem.evaluate(designs, np.arange(999)), GIVEN
    )
    assert problem.formula(Auto().propose(archive, stream(1)).designs[0]) < archive.values.min()


def test_a_problem_and_a_budget_are_a_whole_config(lab):
    lab.write("model.py", "def f(x):\n    return 3 - (x['span'] - 2) ** 2 if x['span'] < 4 else 1 / 0\n")
    lab.config(
        problem={"python": "model.py:f", "variables": {"span": {"low": 1, "high": 5}}},
        budget=8,
        maximize=True,
    )
    lab.run()
    lab.run("--set", "budget=14")
    assert float(lab.rows("best")[0]["x.span"]) == pytest.approx(2, abs=0.01)
    assert set(lab.column("phase", "trace")) >= {"initial", "local", "global"}
