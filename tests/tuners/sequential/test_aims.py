import numpy as np
import pytest

from benchmarks.targets import box, tune
from benchmarks.tuning import MIXED
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space import Range, Space
from surrogate_tune.tuners.base import Batch, History, Scope
from surrogate_tune.tuners.sequential import Sequential

MODES = Space((Range.of_values("mode", ("steady", "fast"), "categorical"), Range("size", "real", 0.0, 1.0)))


def recommended(space, settings, scores, aim, problems=None):
    zeros = np.zeros(len(scores), dtype=int)
    batch = Batch(1, zeros, zeros if problems is None else problems, settings)
    names = tuple(map(str, np.unique(batch.problems)))
    scope = Scope(0, space, ("a",), names, runs=len(scores), over_runs=OverRuns(aim))
    return Sequential().start(scope).conclude(History([batch], scores)).recommended[0, 0]


def two_modes(count):
    rng, fast = np.random.default_rng(0), np.arange(count) % 2
    return np.column_stack([fast, rng.random(count)]), 10 - 2 * fast + 0.3 * rng.normal(size=count)


@pytest.mark.parametrize(
    ("every", "aim", "mode"), [(20, "mean", 0), (20, "median", 1), (20, "80%", 1), (3, "90%", 0)]
)
def test_disasters_count_as_the_statistic_counts_them(every, aim, mode):
    settings, scores = two_modes(120)
    scores[1 :: 2 * every] = 1000
    assert recommended(MODES, settings, scores, aim) == mode


@pytest.mark.parametrize("aim", ["typical", "mean", "10%"])
def test_a_lucky_run_does_not_redeem_a_mode_that_mostly_crashes(aim):
    settings, scores = two_modes(80)
    scores[(settings[:, 0] == 1) & (np.arange(80) // 2 % 10 < 7)] = np.inf
    assert recommended(MODES, settings, scores, aim) == 0


@pytest.mark.parametrize(("aim", "level"), [("typical", 0), ("mean", 1)])
def test_a_mean_is_decided_by_the_large_problems(aim, level):
    levels, problems = np.arange(96) % 2, np.arange(96) // 2 % 4
    means = np.where(problems == 0, 100 - 30 * levels, 5 + levels)
    scores = means * np.random.default_rng(0).lognormal(0, 0.05, 96)
    assert recommended(box(2), levels[:, None].astype(float), scores, aim, problems) == level


@pytest.mark.parametrize("aim", ["mean", "90%"])
def test_any_prefix_of_extreme_scores_has_findings(aim):
    rng = np.random.default_rng(0)
    planner = Sequential().start(Scope(0, MIXED, ("a",), ("x", "y"), runs=20, over_runs=OverRuns(aim)))
    history = tune(planner, lambda batch: rng.choice([-1e308, 0, 1, 2, 1e308, np.inf], len(batch)))
    for done in (2, 3, 5, 20):
        findings = planner.conclude(History(history.batches, history.scores[:done]))
        assert all(np.isfinite(row["estimate"]) for row in findings.tables["contenders"])
