from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.targets import TARGETS, tune
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue
from surrogate_tune.tuners.base import History
from surrogate_tune.tuners.importance import ImportanceSampling

TARGET = TARGETS["conditions and rules"]
QUICK = {"sigma_max": 0.07, "percentiles": (100, 30, 10), "batch_size": 40}
both = pytest.mark.parametrize("estimator", ["pooled", "paper"])


def scores(batch):
    """The same for the same batch, whenever it is run."""
    return TARGET.scores(batch, np.random.default_rng(batch.notes["levels"].ravel() + 1))


def contents(batches):
    return [
        [batch.stage, *(a.tobytes() for a in (batch.algorithms, batch.problems, *batch.notes.values()))]
        for batch in batches
    ]


@both
@pytest.mark.parametrize("seed", range(4))
def test_batches_do_not_depend_on_timing_or_restarts(estimator, seed):
    tuner, rng = ImportanceSampling(estimator=estimator, **QUICK), np.random.default_rng(seed)
    scope = replace(
        TARGET.scope(seed), algorithms=("a", "b")[: 1 + seed % 2], problems=("x", "y")[seed // 2 :]
    )
    expected = tune(tuner.start(scope), scores)
    planner, batches, done = tuner.start(scope), [], 0
    while True:
        if rng.random() < 0.2:
            planner = tuner.start(scope)
        history = History(batches, expected.scores[:done])
        if (batch := planner.ask(history)) is not None:
            batches = [*batches, batch]
            assert contents(batches) == contents(expected.batches[: len(batches)])
        elif done == history.planned:
            break
        assert planner.expected_runs(history) >= history.planned
        done = min(done + int(rng.integers(70)), history.planned)
    assert len(batches) == len(expected.batches)


@both
def test_a_batch_is_planned_while_the_one_before_runs(estimator):
    tuner = ImportanceSampling(estimator=estimator, **QUICK)
    history = tune(tuner.start(TARGET.scope(0)), scores, 200)
    assert tuner.start(TARGET.scope(0)).ask(History(history.batches, history.scores[:160])) is not None
    assert tuner.start(TARGET.scope(0)).ask(History(history.batches, history.scores[:159])) is None


@both
def test_the_budget_does_not_change_the_plan(estimator):
    tuner = ImportanceSampling(estimator=estimator, **QUICK)
    short = tune(tuner.start(replace(TARGET.scope(0), runs=150)), scores, 150).batches
    assert contents(short) == contents(tune(tuner.start(TARGET.scope(0)), scores).batches[: len(short)])


@both
def test_a_tighter_sigma_max_continues(estimator):
    loose, tight = (ImportanceSampling(estimator=estimator, **QUICK | {"sigma_max": s}) for s in (0.07, 0.04))
    history, planner = tune(loose.start(TARGET.scope(0)), scores), tight.start(TARGET.scope(0))
    while (batch := planner.ask(history)) is not None:
        history = History([*history.batches, batch], np.append(history.scores, scores(batch)))
    assert all(row["max_std_error"] <= 0.04 for row in planner.conclude(history).tables["thresholds"])
    if estimator == "pooled":
        assert contents(history.batches) == contents(tune(tight.start(TARGET.scope(0)), scores).batches)


def test_batches_grow_with_the_runs():
    planner = ImportanceSampling(sigma_max=1e-4, batch_size=2000).start(TARGETS["additive"].scope(0))
    history = tune(planner, lambda batch: np.random.default_rng(len(batch)).random(len(batch)), 100_000)
    assert min(map(len, history.batches)) == 2000
    assert len(history.batches[-1]) > 0.05 * history.planned


def test_a_scope_without_parameters_is_refused():
    with pytest.raises(BadValue, match="parameters"):
        ImportanceSampling().start(replace(TARGET.scope(0), parameters=Space()))


@pytest.mark.parametrize("percentiles", [(), (100,), (10, 20), (10, 10), (200, 1), (10, 0)])
def test_percentiles_must_fall(percentiles):
    with pytest.raises(ValidationError, match="should fall"):
        ImportanceSampling(percentiles=percentiles)
