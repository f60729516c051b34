"""`goal.target` within one run, checked against the evaluations of the same run without it."""

import math

import numpy as np
import pytest

from surrogate_tune.algorithms.user.callable import BudgetSpent, CallableProblem
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.calls import Calls, Status
from surrogate_tune.errors import InputError

COUNT = "out.evaluations_to_target"


def start(goal, problem="truss-10", algorithm="ga", budget=3000, own=False):
    experiment = Experiment({"problem": problem, "algorithm": algorithm, "budget": budget, "goal": goal})
    job = experiment.job
    options = None if own else job.algorithms[0]
    return job.start_run(options, job.task(0, experiment.built[0]), 3, None)


@pytest.mark.parametrize("algorithm", ["ga", "es", "sann", "space-filling"])
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_run_stops_in_the_step_of_its_first_good_design(algorithm, direction):
    budget = 12 if algorithm == "space-filling" else 200
    whole = start({direction: "value"}, "branin", algorithm, budget).complete()
    calls = whole.task.goal.judge(whole.evaluations)
    first = int(calls.scores[: budget // 2].argmin())
    goal = {direction: "value", "target": float(calls["value"][first])}
    row = start(goal, "branin", algorithm, budget).complete().result()[0]
    assert row[COUNT] == first + 1
    assert row["evaluations"] == np.count_nonzero(calls["step"] <= calls["step"][first])


@pytest.mark.parametrize("target", [1e6, 6500, 6000, 0])
def test_the_compiled_ga_arrives_where_the_plain_one_does(target):
    run = start({"minimize": "evaluations_to_target", "target": target})
    compiled, plain = run.algorithm.run_compiled(run.task, run.seed), run.complete().result()[0]
    assert [compiled[name] for name in (COUNT, "evaluations")] == [plain[COUNT], plain["evaluations"]]
    good = (run.evaluations["out.value"] <= target) & run.task.goal.judge(run.evaluations).feasible
    assert compiled[COUNT] == (good.argmax() + 1 if target else math.inf)


def test_the_users_algorithm_is_ended_at_the_target():
    run = start({"target": 0.4}, "branin", own=True)
    problem = CallableProblem(run, run._evaluate)
    assert problem([0, 0]) > 0.4 and problem.remaining
    assert problem([math.pi, 2.275]) < 0.4 and not problem.remaining
    with pytest.raises(BudgetSpent):
        problem([1, 1])
    assert run.result()[0][COUNT] == 2


@pytest.mark.parametrize(
    ("goal", "status", "scores"),
    [
        ({"minimize": "evaluations_to_target"}, Status.OK, [40, math.inf]),
        ({"maximize": "1 / evaluations_to_target"}, Status.OK, [-0.025, math.inf]),
        ({"subject_to": "evaluations_to_target <= 50"}, Status.INFEASIBLE, [1, math.inf]),
        ({}, Status.OK, [1, 2]),
    ],
)
def test_a_censored_run_has_not_failed(goal, status, scores):
    config = {"problem": "branin", "algorithm": "ga", "budget": 50, "goal": goal | {"target": 1}}
    runs = Calls.of_outputs(value=np.array([1.0, 2.0]), evaluations_to_target=np.array([40, math.inf]))
    judged = Experiment(config).job.goals.of_run(0, 0).judge(runs)
    assert judged.status.tolist() == [Status.OK, status] and judged.scores.tolist() == scores


def test_a_count_needs_a_target_and_a_target_needs_a_problem():
    with pytest.raises(InputError, match="as `target` in the goal"):
        start({"minimize": "evaluations_to_target"})
    with pytest.raises(InputError, match="needs a `problem`"):
        Experiment({"algorithm": {"command": "echo {seed}"}, "goal": {"target": 1}})
