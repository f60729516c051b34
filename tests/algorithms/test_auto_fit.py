"""`auto` on residuals, against fits that are known exactly or found with unlimited calls."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks.peers.curves import DEVELOPMENT, Calibration
from surrogate_tune.algorithms.auto import Auto
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.match import Match
from surrogate_tune.core.space import Range, Space
from surrogate_tune.models.residuals import jacobian, neighbours
from surrogate_tune.problems.base import Problem

TIMES = np.linspace(-1, 1, 21)


class Line(Problem):
    def __init__(self, *more, most=np.inf):
        self.variables, self._most = Space((Range("a", "real", 0.0, 4.0), *more)), most

    def evaluate(self, designs, seeds):
        curve = designs[:, :1] + designs[:, 1:2] * TIMES + designs[:, 2:].sum(axis=1)[:, None] * TIMES**2
        return Calls.of_outputs(curve=curve, constraints=np.maximum(designs[:, :1] - self._most, -9))

    def fitted(self, measured, budget):
        goal = Goal("chi_square", matches=(Match("curve", tuple(measured), (0.01,) * len(TIMES)),))
        return Run(Auto(), Task(self, budget, goal)).complete().best().designs[0]


@pytest.mark.parametrize(
    ("name", "batch", "budget"),
    [
        ("two decays", 1, 20),
        ("two decays", 4, 40),
        ("oscillator, calls fail", 1, 40),
        ("oscillator, wide", 1, 100),
    ],
)
def test_comes_within_one_chi_square(name, batch, budget):
    problem = Calibration(DEVELOPMENT[name], 0)
    done = Run(Auto(batch_size=batch), problem.task(budget, problem.least + 1)).complete()
    assert done.evaluations_to_target <= budget


def test_plans_around_pending_designs():
    problem = Calibration(DEVELOPMENT["two decays"], 0)
    run = Run(Auto(), problem.task(45))
    while run.may_propose:
        while run.may_propose and len(run.pending()) < 3:
            assert len(run.accept(run.proposal(1)()))
        oldest = run.pending()[:1]
        run.tell(oldest | problem.evaluate(oldest.designs, oldest["seed"]))
    assert len(np.unique(run.evaluations.designs, axis=0)) == 45
    assert run.best()["value"][0] <= problem.least + 1


@pytest.mark.parametrize("knows_errors", [True, False])
def test_leaves_evaluations_that_give_the_standard_errors(knows_errors):
    problem = Calibration(DEVELOPMENT["two decays"], 0)
    task = problem.task(35)
    goal = task.goal
    if not knows_errors:
        task = replace(task, goal=replace(goal, matches=(replace(goal.matches[0], sigmas=None),)))
    calls = goal.judge(Run(Auto(), task).complete().evaluations)
    best = goal.order(calls)[0]
    rows = neighbours(calls.designs, best)
    found = jacobian(calls.designs[rows], goal.residuals(calls)[rows])
    exact = approx_fprime(calls.designs[best], problem.curve) / problem.sigma
    errors = [np.linalg.norm(np.linalg.pinv(matrix), axis=1) for matrix in (found.matrix, exact)]
    assert errors[0] == pytest.approx(errors[1], rel=0.02)


def test_stops_at_a_constraint():
    best = Line(Range("b", "real", 0.0, 4.0), most=2.5).fitted(3 + TIMES, 15)
    assert best == pytest.approx([2.5, 1], abs=1e-3)


def test_fits_integers_and_categories():
    line = Line(Range("b", "integer", 0, 20), Range.of_values("c", "xyz", "categorical"))
    assert line.fitted(1.3 + 17 * TIMES + 2 * TIMES**2, 45) == pytest.approx([1.3, 17, 2], abs=1e-3)
