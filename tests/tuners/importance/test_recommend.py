from dataclasses import replace

import numpy as np
import pytest

from benchmarks.targets import Target, box, tune
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.tuners.importance import ImportanceSampling


def findings(scores, over_runs, **scope):
    """`scores` takes the levels of the one parameter that matters, the problems and a generator."""
    rng, plain = np.random.default_rng(0), Target("modes", box(4, 3), np.zeros_like).scope(0)
    planner = ImportanceSampling(batch_size=300).start(replace(plain, over_runs=OverRuns(over_runs), **scope))
    history = tune(planner, lambda batch: scores(batch.notes["levels"][:, 0], batch.problems, rng), 3000)
    return planner.conclude(history)


@pytest.mark.parametrize("over_runs", ["typical", "mean", "median", "90%"])
def test_a_setting_that_mostly_crashes_is_named_but_not_recommended(over_runs):
    def scores(modes, problems, rng):
        crashed = (modes == 2) & (rng.random(len(modes)) < 0.7)
        return np.where(crashed, np.inf, np.array([12, 10, 7, 13])[modes] + rng.normal(size=len(modes)))

    found = findings(scores, over_runs)
    ours, likeliest = (found.tables[name][-1] for name in ("recommended", "likeliest"))
    assert found.recommended[0, 0] == 1
    assert (likeliest["setting"], likeliest["differs"]) == ("p0 = 2", True)
    # Nearly all of the best 1% belong to this quarter of the settings.
    assert likeliest["probability"] == pytest.approx(0.04, abs=3 * likeliest["std_error"])
    assert ours["probability"] < 0.01


@pytest.mark.parametrize(("over_runs", "best"), [("typical", 0), ("median", 0), ("mean", 1), ("90%", 2)])
def test_each_statistic_has_its_own_winner_beside_a_setting_on_another_scale(over_runs, best):
    def scores(modes, problems, rng):
        """The medians are 1, 4 and 10, the means 20.8, 7.2 and 10, and the 90% quantiles 100, 20 and 10."""
        usual, unlucky = np.array([[1, 4, 10, 1e6], [100, 20, 10, 1e9]])[:, modes]
        return np.where(rng.random(len(modes)) < 0.2, unlucky, usual) + rng.normal(0, 0.1, len(modes))

    assert findings(scores, over_runs).recommended[0, 0] == best


def test_hard_instances_do_not_hide_the_best_mean():
    def scores(modes, problems, rng):
        return 1000.0 * problems + np.abs(modes - 2) + rng.normal(size=len(modes))

    found = findings(scores, "mean", problems=tuple("abcdefghij"), instances=True)
    assert found.recommended[0, 0] == 2
