"""Paths and their gains, on targets whose answer can be worked out by hand."""

import numpy as np
import pytest

from surrogate_tune.analysis.ablation import PathGains
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.between import Changes
from surrogate_tune.tuners.ablation import MEASURING, Design, PathPlanner, seed_numbers

DESIGN = Design(0, OverRuns("mean"), range(3), range(3, 9), repeats=False)


def switches(count, *forbidden):
    return Space(tuple(Range(f"x{i}", "real", 0.0, 1.0, default=0.0) for i in range(count)), forbidden)


def planned(changes, level):
    planner, batches, scores = PathPlanner(DESIGN, changes, 0), [], np.zeros(0)
    while batch := planner.ask(batches, scores):
        batches.append(batch)
        scores = level(batch.settings) * (1.0 + batch.problems)
    assert sum(map(len, batches)) <= DESIGN.most_runs(len(changes))
    return batches, changes.settings(batches[-1].notes["made"])


def test_among_200_changes_those_that_help_only_together_come_first_and_are_measured_afresh():
    def level(x):
        return 20 - 9 * x[:, 150] * x[:, 30] - 4 * x[:, 199]

    (*choosing, measuring), path = planned(Changes(switches(200), np.ones(200)), level)
    assert np.flatnonzero(path[3]).tolist() == [30, 150, 199] and level(path)[2] == 11
    assert path.sum(axis=1).tolist() == [*range(21), 40, 80, 160, 200]
    assert measuring.stage == MEASURING and set(measuring.problems) == set(range(3, 9))
    for batch in choosing:
        assert batch.problems.max() < 3 and not set(seed_numbers(batch)) & set(seed_numbers(measuring))
    for shared in (measuring.problems, seed_numbers(measuring)):
        assert not np.ptp(shared.reshape(-1, len(path)), axis=1).any()


def test_a_change_that_crashes_alone_but_gains_beside_another_is_found():
    def level(x):
        return np.where(x[:, 20] > x[:, 10], np.inf, 20 - 9 * x[:, 20] - 2 * x[:, 10] - 3 * x[:, 5])

    _, path = planned(Changes(switches(30), np.ones(30)), level)
    assert level(path)[:4].tolist() == [20, 18, 9, 6]


@pytest.mark.parametrize("count", [6, 12])
def test_no_forbidden_setting_is_run_and_changes_that_cannot_part_are_one_step(count):
    space = switches(count, "x0 != x1", "x1 != x2", "x3 > x4")
    batches, path = planned(Changes(space, np.ones(count)), lambda x: 20 - 9 * x[:, 0] - 4 * x[:, 3])
    assert all(space.conform(batch.settings)[1].all() for batch in batches)
    assert [np.flatnonzero(step).tolist() for step in np.diff(path, axis=0)[:3]] == [[0, 1, 2], [4], [3]]


def test_a_dependent_bound_holds_all_along_the_path():
    space = Space((Range("size", "int", 1, 100, default=10), Range("elite", "int", 1, "size", default=2)))
    _, path = planned(Changes(space, np.array([80.0, 40.0])), lambda x: 100 - x[:, 1])
    assert path.tolist() == [[10, 2], [80, 2], [80, 40]]


def test_children_move_with_their_parent_and_a_parameter_without_a_default_stays():
    ranges = (
        Range.of_values("mode", ["old", "new"], "categorical", default="old"),
        Range("of_old", "real", 0.0, 8.0, when='mode == "old"'),
        Range("of_new", "real", 0.0, 8.0, default=1.0, when='mode == "new"'),
        Range("free", "real", 0.0, 8.0),
    )
    changes = Changes(Space(ranges), np.array([1, np.nan, 7, 3]))
    path = changes.settings(np.array([[False], [True]]))
    np.testing.assert_array_equal(path, [[0, 4, np.nan, 3], [1, np.nan, 7, 3]])
    assert changes.undefaulted == ["of_old", "free"]


def test_a_failure_has_its_stated_cost_and_no_gain_is_not_shared_out():
    scores = np.tile([np.inf, 12.0, 2.0], (8, 1))
    gains = PathGains(scores, np.arange(8), OverRuns("mean", failure_cost=102.0))
    assert gains.steps == [(90, 90, 90), (10, 10, 10)] and gains.kept[0] == (0.9, 0.9, 0.9)
    assert gains.fewest == gains.surely_enough == 0
    assert PathGains(scores[:, ::-1], np.arange(8), OverRuns("mean")).fewest is None
    assert PathGains(scores, np.arange(8) % 3, OverRuns("mean")).fewest is None  # three instances
