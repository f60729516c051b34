import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.sann import SANN
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.functions import Analytic, branin
from tests.algorithms.searching import (
    generations,
    run,
)

R = json.loads((Path(__file__).parents[1] / "data/oracles/sann_branin.json").read_text())
SEEDS = 120  # for each of R's four settings


class Draws:
    """R's random numbers, in the order of their use."""

    def __init__(self, replay):
        self.normals, self.uniforms = list(replay["normal_draws"]), list(replay["uniform_draws"])

    def standard_normal(self, shape):
        return np.reshape(self.normals.pop(0), shape)

    def random(self):
        return self.uniforms.pop(0)


def unbounded(setting, parscale):
    """Branin in a box too wide to be felt, of which a step is `parscale`."""
    problem = Analytic(branin, [(-500 * scale, 500 * scale) for scale in parscale], None, 0.0)
    return problem, SANN(temp=setting["temp"], tmax=setting["tmax"], initial_step=0.1, start_at=R["start"])


@pytest.mark.parametrize("replay", R["replays"])
def test_it_replays_r(replay):
    problem, sann = unbounded(replay, replay["parscale"])
    draws = Draws(replay)
    search = sann.start(Task(problem, replay["maxit"]), draws)
    calls = Calls.join(generations(search, problem, replay["maxit"]))
    np.testing.assert_allclose(calls.designs, replay["evaluated_points"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(search.choice(), replay["par"], rtol=0, atol=1e-10)
    assert calls["value"].min() == pytest.approx(replay["value"], abs=1e-9)
    assert draws.normals == draws.uniforms == []


@pytest.mark.parametrize("position", range(len(R["runs"])))
def test_its_best_values_are_distributed_as_those_of_r(position):
    setting = R["runs"][position]
    problem, sann = unbounded(setting, R["parscale"])
    rng = np.random.default_rng(position)
    searches = [sann.start(Task(problem, R["maxit"]), rng) for _ in range(SEEDS)]
    best = np.full(SEEDS, np.inf)
    for remaining in range(R["maxit"], 0, -1):  # side by side, to score them all in one call
        designs = np.vstack([search.ask(remaining) for search in searches])
        calls = Goal().judge(Calls.of_designs(designs) | Calls.of_outputs(value=branin(designs)))
        best = np.minimum(best, calls["value"])
        for row, search in enumerate(searches):
            search.tell(calls[row : row + 1])
    assert stats.ks_2samp(best, setting["values_by_seed"]).pvalue > 0.0025


def test_mirrored_moves_cover_a_flat_box_evenly():
    flat = Analytic(lambda x: np.zeros(len(x)), [(2, 5)], None, 0.0)
    done = run(SANN(initial_step=100, tmax=1000), flat, 1000)
    assert stats.kstest(np.ravel(done.evaluations.designs), stats.uniform(2, 3).cdf).pvalue > 0.01


class Mixed(Problem):
    variables = Space(
        (
            Range("a", "real", 0.1, 10.0, log=True),
            Range("n", "int", 1.0, 6.0),
            Range.of_values("kind", ["p", "q"], "categorical"),
        ),
        forbidden=("n == 2",),
    )
    start = np.array([3.0, 4.0, 0.0])

    def evaluate(self, designs, seeds):
        return Calls.of_outputs(value=designs.sum(axis=1))


@pytest.mark.parametrize(("start_at", "first"), [(None, [3, 4, 0]), ([0.1, 6, "q"], [0.1, 6, 1])])
def test_it_starts_where_it_is_told_or_at_the_start_of_the_problem(start_at, first):
    done = run(SANN(start_at=start_at).at({"temp": 1}), Mixed(), 2)
    assert done.evaluations.designs[0].tolist() == first


@pytest.mark.parametrize(
    ("start_at", "message"),
    [
        ([1, 1], "should have 3 values"),
        ([11, 1, "p"], "11 is not in the range of a"),
        ([-1, 1, "p"], "-1 is not in the range of a"),
        ([1, 1.5, "p"], "1.5 is not in the range of n"),
        ([1, 7, "p"], "7 is not in the range of n"),
        ([1, 1, "r"], "r is not in the range of kind"),
        ([1, 2, "p"], "forbidden by 'n == 2'"),
    ],
)
def test_a_bad_start_is_refused(start_at, message):
    with pytest.raises(BadValue, match=message):
        SANN(start_at=start_at).check(Mixed())
