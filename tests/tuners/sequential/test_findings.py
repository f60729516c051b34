from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from scipy import stats

from benchmarks.targets import box, tune
from benchmarks.tuning import MIXED, SCENARIOS, cube, random_search, sequential
from surrogate_tune.tuners.base import History, Scope
from surrogate_tune.tuners.sequential import Sequential
from surrogate_tune.tuners.sequential.sample import linear_scores, normal_scores


def tuned(space, scores, runs=40, seed=0, **scope):
    scope = replace(Scope(seed, space, ("a",), ("x",), runs=runs), **scope)
    planner, rng = Sequential(batch_size=max(4, runs // 10)).start(scope), np.random.default_rng(seed)
    history = tune(planner, lambda batch: scores(batch, rng))
    return planner.conclude(history), history


def slope(batch, rng):
    return 3 * batch.settings[:, 0] + 0.2 * rng.normal(size=len(batch))


@pytest.mark.parametrize(
    "name", ["valley, heavy tails", "mixed and conditional", "300 instances", "failures beside the best"]
)
def test_it_beats_random_search(name):
    scenario = SCENARIOS[name]
    own = np.mean([scenario.regret(sequential(scenario, seed, 80)[0]) for seed in range(3)])
    for repeats in (1, 4):
        assert own < np.mean([scenario.regret(random_search(scenario, s, 80, repeats)) for s in range(30)])


def test_scores_are_ranks_within_each_problem():
    scores, problems = np.random.default_rng(0).normal(size=40), np.arange(40) % 2
    found = normal_scores(scores, problems)
    for own in (problems == 0, problems == 1):
        assert found[own] == pytest.approx(stats.norm.ppf((stats.rankdata(scores[own]) - 3 / 8) / 20.25))
    low, tie, again, failed = normal_scores(np.array([1, 1e300, 1e300, np.inf]), np.zeros(4, int))
    assert low < tie == again < failed


def test_linear_scores_keep_the_order_and_tame_outliers():
    scores, problems = np.array([-1e308, *range(20), 1e3, 1e308, np.inf]), np.zeros(24, int)
    found = linear_scores(scores, problems, normal_scores(scores, problems))
    assert (np.diff(found) >= 0).all() and np.abs(found).max() < 5


def test_the_scale_of_each_problem_changes_nothing():
    def rescaled(batch, rng):
        return np.where(batch.problems, 1e9 * (found := slope(batch, rng)), found - 1e3)

    first, second = (tuned(cube(2), scores, problems=("x", "y"))[0] for scores in (slope, rescaled))
    assert first.recommended == pytest.approx(second.recommended)


def test_each_algorithm_gets_its_own_setting():
    def scores(batch, rng):
        return np.where(batch.algorithms, -1, 1) * slope(batch, rng)

    findings, _ = tuned(cube(1), scores, algorithms=("a", "b"))
    assert findings.recommended[0, 0] < 0.2 < 0.8 < findings.recommended[1, 0]


@pytest.mark.parametrize("seed", range(3))
def test_a_setting_that_mostly_fails_loses_however_well_it_scores(seed):
    fails = cycle([False, True, True])

    def scores(batch, rng):
        return np.where(
            [level == 0 and next(fails) for level in batch.settings[:, 0]], np.inf, slope(batch, rng)
        )

    assert tuned(box(4), scores, seed=seed)[0].recommended[0, 0] == 1


def test_a_small_region_that_works_is_found():
    def scores(batch, rng):
        return np.where((batch.settings > 0.7).all(axis=1), slope(batch, rng), np.inf)

    findings, history = tuned(cube(2), scores, runs=60)
    assert (findings.recommended > 0.7).all()
    assert np.isfinite(history.scores[-20:]).mean() > 0.5


def test_an_instance_that_always_fails_is_held_against_no_setting():
    def scores(batch, rng):
        return np.where(batch.problems > 0, np.inf, slope(batch, rng))

    assert tuned(cube(1), scores, problems=("x", "y", "z"))[0].recommended[0, 0] < 0.3


def test_when_everything_fails_it_fills_the_space_and_recommends_nothing():
    findings, history = tuned(cube(2), lambda batch, rng: np.full(len(batch), np.inf))
    assert {batch.stage for batch in history.batches} == {1} and history.planned == 40
    assert np.isnan(findings.recommended).all()
    assert "All 40 runs failed" in findings.warnings[0]


def test_constant_scores_keep_the_default():
    findings, history = tuned(MIXED, lambda batch, rng: np.ones(len(batch)))
    np.testing.assert_array_equal(findings.recommended[0], history.batches[0].settings[0])
    assert "same score" in findings.warnings[0]


def test_pure_noise_is_called_so():
    found = [tuned(cube(3), lambda batch, rng: rng.normal(size=len(batch)), 24, seed)[0] for seed in range(8)]
    assert sum("No parameter shows an effect" in "".join(f.warnings) for f in found) >= 5


def test_any_prefix_has_findings():
    planner = Sequential().start(Scope(0, MIXED, ("a", "b"), ("x",), runs=40))
    scenario, rng = SCENARIOS["mixed and conditional"], np.random.default_rng(0)
    history = tune(planner, lambda batch: scenario.scores(batch.settings, batch.problems, rng))
    for done in (0, 1, 2, 3, 9, 10, 25, 40):
        findings = planner.conclude(History(history.batches if done else [], history.scores[:done]))
        assert findings.weights.tolist() == [1] * done
        assert np.isnan(findings.recommended[0]).all() == (done == 0)
        for rows in findings.tables.values():
            assert all(list(row)[:2] == ["algorithm", "problem"] for row in rows)
            assert len({tuple(map(type, row.values())) for row in rows}) <= 1


def test_the_tables_name_the_winner_and_what_matters():
    findings, _ = tuned(cube(3), slope, runs=100, maximize=True)
    first, verdicts = findings.tables["contenders"][0], findings.tables["verdicts"]
    assert first["setting"].startswith(f"p0 = {findings.recommended[0, 0]:.6g}, p1 = ")
    assert first["median"] == pytest.approx(-3 * findings.recommended[0, 0], abs=0.6)
    assert [row["verdict"] for row in verdicts] == ["matters", "indistinguishable", "indistinguishable"]
    assert not findings.warnings
