import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.sann import SANN
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Problem, Scores
from surrogate_tune.problems.functions import Analytic, branin

R = json.loads((Path(__file__).parents[1] / "data/oracles/sann_branin.json").read_text())
SEEDS = 120  # for each of R's four settings


class Logged(Objective):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.designs = []

    def evaluate(self, designs):
        self.designs.extend(designs)
        return super().evaluate(designs)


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
    objective, draws = Logged(problem, replay["maxit"]), Draws(replay)
    sann.run(objective, draws)
    np.testing.assert_allclose(objective.designs, replay["evaluated_points"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(objective.final_design, replay["par"], rtol=0, atol=1e-10)
    assert objective.best_value == pytest.approx(replay["value"], abs=1e-9)
    assert draws.normals == draws.uniforms == []


@pytest.mark.parametrize("position", range(len(R["runs"])))
def test_its_best_values_are_distributed_as_those_of_r(position):
    setting = R["runs"][position]
    problem, sann = unbounded(setting, R["parscale"])
    rng = np.random.default_rng(position)
    searches = [sann.start(Objective(problem, R["maxit"]), rng) for _ in range(SEEDS)]
    best = np.full(SEEDS, np.inf)
    for _ in range(R["maxit"]):  # side by side, to score them all in one call
        designs = np.vstack([search.ask() for search in searches])
        values = branin(designs)
        best = np.minimum(best, values)
        for search, design, value in zip(searches, designs[:, None], values[:, None], strict=True):
            search.tell(design, Scores(value, np.zeros((1, 0))))
    assert stats.ks_2samp(best, setting["values_by_seed"]).pvalue > 0.0025


def test_mirrored_moves_cover_a_flat_box_evenly():
    objective = Logged(Analytic(lambda x: np.zeros(len(x)), [(2, 5)], None, 0.0), 1000)
    SANN(initial_step=100, tmax=1000).run(objective, np.random.default_rng(0))
    assert stats.kstest(np.ravel(objective.designs), stats.uniform(2, 3).cdf).pvalue > 0.01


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
        return Scores(designs.sum(axis=1), np.zeros((len(designs), 0)))


@pytest.mark.parametrize(("start_at", "first"), [(None, [3, 4, 0]), ([0.1, 6, "q"], [0.1, 6, 1])])
def test_it_starts_where_it_is_told_or_at_the_start_of_the_problem(start_at, first):
    objective = Logged(Mixed(), 2)
    SANN(start_at=start_at).at({"temp": 1}).run(objective, np.random.default_rng(0))
    assert objective.designs[0].tolist() == first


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
