import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.targets import box, tune
from benchmarks.tuning import MIXED, SCENARIOS, cube
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.tuners.base import History, Scope
from surrogate_tune.tuners.sequential import Sequential
from surrogate_tune.tuners.sequential.schedule import MAX_ROWS, Schedule

SCENARIO = SCENARIOS["mixed and conditional"]


def scores(batch):
    """The same for the same batch, whenever it is run. One run in ten fails."""
    rng = np.random.default_rng(np.frombuffer(batch.settings.tobytes(), dtype=np.uint32))
    found = SCENARIO.scores(batch.settings, batch.problems, rng)
    return np.where(rng.random(len(batch)) < 0.1, np.inf, found)


def contents(batches):
    return [
        [b.stage, *(a.tobytes() for a in (b.algorithms, b.problems, b.settings, *b.notes.values()))]
        for b in batches
    ]


def column(history, name):
    return np.concatenate([getattr(batch, name) for batch in history.batches])


@pytest.mark.parametrize("seed", range(4))
def test_batches_do_not_depend_on_timing_or_restarts(seed):
    tuner, rng = Sequential(batch_size=4 + seed), np.random.default_rng(seed)
    scope = Scope(seed, MIXED, ("a", "b")[: 1 + seed % 2], ("x", "y")[seed // 2 :], runs=61)
    expected = tune(tuner.start(scope), scores)
    batches, done = [], 0
    while True:
        history = History(batches, expected.scores[:done])
        if (batch := tuner.start(scope).ask(history)) is not None:
            batches = [*batches, batch]
        elif done == history.planned:
            break
        done = min(done + int(rng.integers(9)), history.planned)
    assert contents(batches) == contents(expected.batches)
    assert done == 61


def test_the_search_plans_while_its_last_batch_is_running():
    planner = Sequential().start(SCENARIO.scope(0, 100))
    history = tune(planner, scores, budget=24)
    assert planner.ask(History(history.batches, history.scores[:20])) is not None
    assert planner.ask(History(history.batches, history.scores[:19])) is None


@pytest.mark.parametrize(("runs", "batch_size"), [(1, None), (2, None), (5, 1), (32, None), (40, 1000)])
@pytest.mark.parametrize("algorithms", [1, 3])
def test_the_budget_is_spent_exactly_and_evenly(runs, batch_size, algorithms):
    scope = Scope(0, MIXED, tuple("abc"[:algorithms]), ("x",), runs=runs)
    planner = Sequential(batch_size=batch_size).start(scope)
    history = tune(planner, scores)
    assert history.planned == planner.expected_runs(history) == runs
    assert np.ptp(np.bincount(column(history, "algorithms"), minlength=algorithms)) <= 1
    assert planner.conclude(history).recommended.shape == (algorithms, len(MIXED))


def test_stages_start_at_the_default_and_keep_to_the_rules():
    history = tune(Sequential().start(SCENARIO.scope(1, 60)), scores)
    stages, settings = [batch.stage for batch in history.batches], column(history, "settings")
    assert stages == sorted(stages) and set(stages) == {1, 2, 3, 4}
    assert MIXED.values(settings[0]) == {r.name: r.default for r in MIXED.ranges if r.default is not None}
    for row in map(MIXED.values, settings):
        assert 1 <= row["parents"] <= row["size"] <= 400
        assert not (row["depth"] == 16 and row["size"] < 10)
        assert ("rate" in row, "decay" in row) == (row["method"] == "b", row["method"] == "c")


@pytest.mark.parametrize(("problems", "instances", "used"), [(7, False, 7), (7, True, 7), (300, True, 11)])
def test_problems_get_equal_shares(problems, instances, used):
    scope = Scope(0, MIXED, ("a",), tuple(map(str, range(problems))), instances=instances, runs=80)
    history = tune(Sequential(batch_size=16).start(scope), scores)
    counts = np.unique(column(history, "problems"), return_counts=True)[1]
    assert len(counts) == used and np.ptp(counts) <= 2


@pytest.mark.parametrize("runs", [31, 60, 1100])
def test_a_larger_budget_continues_a_finished_history(runs):
    history = tune(Sequential().start(SCENARIO.scope(0, 30)), scores)
    planner = Sequential(batch_size=runs // 3).start(SCENARIO.scope(0, runs))
    while (batch := planner.ask(history)) is not None:
        history = History([*history.batches, batch], np.append(history.scores, scores(batch)))
    assert history.planned == runs
    assert not np.isnan(planner.conclude(history).recommended).all()


@pytest.mark.parametrize("runs", [499, 501, 10_000, 1_000_003])
def test_a_large_budget_gives_no_more_rows_or_batches(runs):
    schedule, sizes = Schedule(runs, 10, None), []
    while sum(sizes) < runs:
        sizes.append(schedule.size(sum(sizes)))
    assert sum(sizes) == runs and len(sizes) < 50
    assert sum(-(-size // schedule.replicates) for size in sizes) <= MAX_ROWS


def test_a_deterministic_algorithm_is_hardly_ever_run_twice():
    planner = Sequential().start(Scope(0, cube(2), ("a",), ("x",), runs=80))
    history = tune(planner, lambda batch: ((batch.settings - 0.3) ** 2).sum(axis=1))
    assert len(np.unique(column(history, "settings"), axis=0)) >= 70
    found = planner.conclude(history).recommended[0]
    assert ((found - 0.3) ** 2).sum() == history.scores.min() < 1e-3


@pytest.mark.parametrize("noise", [0.0, 0.5])
@pytest.mark.parametrize("counts", [(1,), (2,), (2, 3)])
def test_a_tiny_space(counts, noise):
    planner, rng = (
        Sequential().start(Scope(0, box(*counts), ("a",), ("x",), runs=40)),
        np.random.default_rng(0),
    )
    history = tune(planner, lambda batch: -batch.settings.sum(axis=1) + noise * rng.normal(size=len(batch)))
    assert len(np.unique(column(history, "settings"), axis=0)) == np.prod(counts)
    assert history.planned == 40
    assert (planner.conclude(history).recommended[0] == np.array(counts) - 1).all()


@pytest.mark.parametrize(
    "range_",
    [Range("p", "real", 0.01, 1.0, log=True, default=0.0), Range.of_values("p", (1, 2, 3), default=0)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_default_outside_the_range_wins_only_if_it_is_best(range_, sign):
    space, rng = Space((range_,)), np.random.default_rng(0)
    planner = Sequential().start(Scope(0, space, ("a",), ("x",), runs=32))
    history = tune(
        planner,
        lambda batch: np.array([rng.normal(sign * 20 * (range_.value(c) > 0)) for c in batch.settings[:, 0]]),
    )
    assert (range_.value(planner.conclude(history).recommended[0, 0]) == 0) == (sign > 0)


def test_a_scope_needs_parameters_and_a_budget():
    scope = SCENARIO.scope(0, 10)
    with pytest.raises(BadValue, match=r"budget\.runs"):
        Sequential().start(replace(scope, runs=None))
    with pytest.raises(BadValue, match="parameters"):
        Sequential().start(replace(scope, parameters=Space()))


def test_the_options_load_no_scipy():
    code = "import sys, surrogate_tune.tuners.sequential; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
