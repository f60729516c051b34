import numpy as np
import pytest

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.penalties import penalties
from surrogate_tune.algorithms.run import Run
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.limits import Limit
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem

LIMITED = Goal(limits=(Limit("stress", high=1.5),))


class Walled(Problem):
    """Beyond a wall, one output is a penalty."""

    variables = Space((Range("a", "real", 0.0, 1.0), Range("b", "real", 0.0, 1.0)))

    def __init__(self, penalty, output="value", sign=1):
        self.penalty, self.output, self.sign = penalty, output, sign

    def evaluate(self, designs, seeds):
        outputs = {
            "value": self.sign * ((designs - [0.7, 0.5]) ** 2).sum(axis=1),
            "stress": 1 + designs[:, 0],
        }
        beyond = designs.sum(axis=1) > 1
        outputs[self.output][beyond] = self.penalty + outputs[self.output][beyond]
        return Calls.of_outputs(**outputs)


@pytest.mark.parametrize(
    ("name", "penalty", "output", "goal"),
    [
        ("auto", 9999, "value", Goal()),
        ("auto", -1e30, "value", Goal(maximize=True)),
        ("auto", 1e10, "stress", LIMITED),
        ("weif", 1e10, "value", Goal()),
    ],
)
def test_a_search_goes_as_if_the_penalised_calls_had_failed(name, penalty, output, goal):
    def search(penalty):
        task = Task(Walled(penalty, output, goal.sign), 14, goal)
        return Run(ALGORITHMS[name](initial_points=8), task, seed=1).complete().evaluations

    penalised, failing = search(penalty), search(np.nan)
    assert np.array_equal(penalised.designs, failing.designs)
    assert np.abs(penalised.outputs[output]).max() >= abs(penalty) and not penalised.failed.any()


def test_dear_designs_that_alone_are_feasible_are_no_penalty():
    def found(stress):
        calls = Calls.of_outputs(value=np.array([10, 20, 30, 5000.0, 5000]), stress=np.array(stress, float))
        return [str(penalty) for penalty in penalties(LIMITED, LIMITED.judge(calls))]

    assert found([2, 2, 2, 1, 1]) == []
    assert found([2, 1, 2, 1, 1]) == ["value = 5000"]
