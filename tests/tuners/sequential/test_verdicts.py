from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.claims.sequential import TARGETS, claimed
from benchmarks.tuning import cube
from surrogate_tune.core.space import Range, Space
from surrogate_tune.tuners.sequential.verdicts import ADAPTIVITY, LEVEL, POWER, least_squares_test


def test_independent_rows_in_equal_groups_get_the_analysis_of_variance():
    levels, rng = np.arange(30) % 3, np.random.default_rng(0)
    values = 0.5 * levels + rng.normal(size=30)
    groups = [values[levels == level] for level in range(3)]
    effect = least_squares_test(np.eye(30), np.eye(3)[levels, 1:], values, share=1.0)
    assert effect.p == pytest.approx(stats.f.sf(stats.f_oneway(*groups).statistic / ADAPTIVITY, 2, 27))
    assert effect.size == pytest.approx(np.ptp([group.mean() for group in groups]))


def test_an_effect_of_the_detectable_size_is_found_with_the_stated_power():
    levels, noises = np.arange(40) % 2, np.random.default_rng(0).normal(size=(300, 40))

    def tested(size):
        return [least_squares_test(np.eye(40), levels[:, None], size * levels + n, 0.5) for n in noises]

    size = np.mean([effect.detectable for effect in tested(0.0)])
    assert np.mean([effect.p <= LEVEL for effect in tested(size)]) == pytest.approx(POWER, abs=0.08)


@pytest.mark.parametrize("name", ["instance scales", "crossed", "a rule", "deterministic"])
def test_the_verdicts_are_the_known_truth(name):
    target = TARGETS[name]
    assert claimed(*target.tuned(0)) == (set(target.matter), set(target.interact))


def test_a_held_parameter_is_not_tested():
    space = Space((*cube(2).ranges, Range("fixed", "real", 2.0, 2.0)))
    planner, history = replace(TARGETS["a steep valley"], space=space).tuned(0, runs=30)
    tables = planner.conclude(history).tables
    assert [row["verdict"] for row in tables["verdicts"]] == ["matters", "indistinguishable", "held"]
    assert tables["verdicts"][1]["detectable"] > 0
    assert [(row["first"], row["second"]) for row in tables["interactions"]] == [("p0", "p1")]
