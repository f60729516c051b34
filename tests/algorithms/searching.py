"""Ways to drive an algorithm in this process. Every table that they give is judged."""

import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import derived_seeds, stream
from surrogate_tune.core.calls import GIVEN, Calls
from surrogate_tune.core.goal import Goal


def run(algorithm, problem, budget, seed=0, maximize=False, **options):
    return Run(algorithm, Task(problem, budget, Goal(maximize=maximize)), seed, **options).complete()


def best_value(done):
    """Of a run, whose best design must be feasible."""
    best = done.best()
    assert best.feasible.all()
    return best["value"][0]


def failures(done):
    return done.result()[0]["failed_evaluations"]


def no_calls(problem):
    return Goal().judge(Calls.of_designs(np.empty((0, len(problem.variables)))))


def extended(calls, new, step=None):
    """With more calls, finished or pending, as the next step."""
    step = calls["step"].max(initial=GIVEN) + 1 if step is None else step
    return Goal().judge(Calls.join([calls, new | {"step": np.full(len(new), step)}]))


def given(problem, designs):
    """Earlier results at these designs."""
    outcomes = problem.evaluate(designs, np.arange(len(designs)))
    return extended(no_calls(problem), Calls.of_designs(designs) | outcomes, GIVEN)


def propose_all(proposer, problem, budget, seed=0, calls=None, by_hand=False):
    """Step by step, each from the stream of the calls' number. Results entered `by_hand` have no notes."""
    calls = no_calls(problem) if calls is None else calls
    while len(calls) < budget:
        proposed = proposer.propose(Task(problem, budget), calls, stream(seed, len(calls)))
        if not len(proposed):
            break
        if by_hand:
            proposed = Calls.of_designs(proposed.designs)
        outcomes = problem.evaluate(proposed.designs, 1000 * seed + len(calls) + np.arange(len(proposed)))
        calls = extended(calls, proposed | outcomes, GIVEN if by_hand else None)
    return calls


def generations(search, problem, budget):
    """The calls of each step of an evolving algorithm, once it has been told of them."""
    spent = 0
    while spent < budget and len(designs := search.ask(budget - spent)[: budget - spent]):
        outcomes = problem.evaluate(designs, derived_seeds(0, spent + np.arange(len(designs))))
        calls = Goal().judge(Calls.of_designs(designs) | outcomes)
        search.tell(calls)
        spent += len(calls)
        yield calls
