from dataclasses import replace

import numpy as np
import pytest

from benchmarks.targets import TARGETS, Target, box, tune
from surrogate_tune.core.space import Levels, Range, Space
from surrogate_tune.tuners.base import History
from surrogate_tune.tuners.importance import ImportanceSampling

both = pytest.mark.parametrize("estimator", ["pooled", "paper"])


def tables(target, budget, seed=0):
    planner = ImportanceSampling(batch_size=200).start(target.scope(seed))
    rng = np.random.default_rng(seed)
    findings = planner.conclude(tune(planner, lambda batch: target.scores(batch, rng), budget))
    return findings.tables | {"setting": findings.recommended[0]}


def mattering(found):
    return [row["parameter"] for row in found["verdicts"] if row["verdict"] == "matters"]


def interacting(found):
    return [(row["first"], row["second"]) for row in found["interactions"] if row["verdict"] == "interacts"]


def test_pure_noise_rarely_raises_an_alarm():
    target = Target("noise", box(5, 2, 20), lambda rows: np.zeros(len(rows)))
    results = [tables(target, 800, seed) for seed in range(40)]
    assert sum(bool(mattering(found) or interacting(found)) for found in results) <= 2


def test_additive_effects_matter_but_do_not_interact_on_any_scale():
    target = TARGETS["little noise"]
    planner, rng = ImportanceSampling().start(target.scope(0)), np.random.default_rng(0)
    found = planner.conclude(tune(planner, lambda batch: np.exp(3 * target.scores(batch, rng)))).tables
    assert mattering(found) == ["p0", "p1", "p2", "p3"]
    assert not interacting(found)
    assert [row["best_level"] for row in found["verdicts"][:3]] == ["0", "2", "0"]


def test_rules_and_conditions_lend_no_effect_to_an_inert_parameter():
    ranges = (*box(4, 4, 2).ranges, Range.of_values("p3", range(3), when="p0 < 2"))
    rules = ("p2 == 0 and p1 < 2 and p0 > 1", "p2 == 1 and p1 > 1 and p0 > 1")
    found = tables(Target("tied", Space(ranges, rules), lambda rows: 1.0 * rows[:, 0]), 5000)
    assert mattering(found) == ["p0"]
    assert not interacting(found)
    assert found["verdicts"][3]["active_runs"] < 5000


def test_xor_is_seen_and_the_joint_setting_is_right():
    target = Target("xor", box(2, 2, 4), lambda rows: 1.5 * (rows[:, 0] == rows[:, 1]))
    for seed in range(5):
        found = tables(target, 1500, seed)
        assert mattering(found) == ["p0", "p1"]
        assert interacting(found) == [("p0", "p1")]
        assert found["setting"][0] != found["setting"][1]
        pairs = [row["probability"] for row in found["pairs"][:4]]
        assert sum(pairs) == pytest.approx(1)
        assert pairs[1] + pairs[2] > 0.8


@pytest.mark.parametrize("name", ["interactions", "20 parameters", "conditions and rules"])
def test_the_recommendation_is_allowed_good_and_honestly_priced(name):
    target = TARGETS[name]
    found = tables(target, 4000)
    row = np.nan_to_num(found["setting"][None], nan=-1).astype(int)
    assert Levels(target.space).conform(row)[1].all()
    [priced] = [row for row in found["recommended"] if row["percentile"] == 5]
    exact = target.chance(row, target.threshold(5))[0]
    assert exact > 5 * priced["random"]
    assert priced["probability"] == pytest.approx(exact, abs=3 * priced["std_error"])


@both
@pytest.mark.parametrize(("score", "words"), [(np.inf, "failed"), (3.0, "same score")])
def test_uninformative_scores_end_with_a_warning(estimator, score, words):
    planner = ImportanceSampling(estimator=estimator).start(TARGETS["additive"].scope(0))
    history = tune(planner, lambda batch: np.full(len(batch), score), 10_000)
    findings = planner.conclude(history)
    assert len(history.scores) < 3000
    assert words in findings.warnings[0]
    assert not mattering(findings.tables)
    assert np.isnan(findings.recommended).all() == (score == np.inf)


@both
@pytest.mark.filterwarnings("error")
def test_any_prefix_gives_tables_with_one_type_per_column(estimator):
    target, rng = TARGETS["conditions and rules"], np.random.default_rng(0)
    space = Space((*target.space.ranges, Range.of_values("fixed", [1])), target.space.forbidden)
    scope = replace(target.scope(0), parameters=space, algorithms=("a", "b"), problems=("x", "y", "z"))
    planner = ImportanceSampling(estimator=estimator).start(scope)
    history = tune(planner, lambda batch: replace(target, failure=lambda _: 0.3).scores(batch, rng), 300)
    types = {}
    for count in (0, 1, 2, 5, 33, 300):
        findings = planner.conclude(History(history.batches if count else [], history.scores[:count]))
        assert findings.weights.shape == (count,)
        assert findings.recommended.shape == (2, 6)
        for name, rows in findings.tables.items():
            for row in rows:
                assert list(row)[:2] == ["algorithm", "problem"]
                assert all(
                    types.setdefault((name, key), type(cell)) is type(cell) for key, cell in row.items()
                )
    assert set(types.values()) == {str, int, float, bool}


def test_thresholds_are_in_the_users_sign():
    target, rng = TARGETS["additive"], np.random.default_rng(0)
    history = tune(ImportanceSampling().start(target.scope(0)), lambda batch: target.scores(batch, rng), 500)
    low, high = (
        ImportanceSampling()
        .start(replace(target.scope(0), maximize=sign))
        .conclude(history)
        .tables["thresholds"]
        for sign in (False, True)
    )
    assert (high[2]["threshold"], high[2]["threshold_low"]) == (
        -low[2]["threshold"],
        -low[2]["threshold_high"],
    )
