"""What `auto` gets from several workers, in batches and asynchronously, on a simulated clock."""

import argparse
import time
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers.development import crashing
from benchmarks.peers.variety import Written, box, classic, cube, mixed
from benchmarks.study import show
from surrogate_tune.algorithms.auto import Auto, ladder
from surrogate_tune.algorithms.base import Proposer, Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.core.calls import Calls
from surrogate_tune.problems.base import Problem

WORKERS = 8
EXTRA = 1.6  # times the evaluations of one worker, which 8 make in a fifth of its time
SOLVED = 1e-7  # smaller gaps count as this
FIRST_SEED = 700  # the ladder was chosen on lower ones, and on other problems


def _failing(seed: int) -> Problem:
    return Written(box(*[(0, 1)] * 4), crashing("scattered/4", seed).function)


CUBES = ("partial-sums/5", "graded/4", "dixon-price/4", "lopsided/8", "rough/3", "styblinski/3", "funnels/3")
PROBLEMS = {
    **{name: partial(cube, name) for name in CUBES},
    "pressure vessel": partial(classic, "pressure vessel"),
    "scattered failures": _failing,
    "integers and categories": mixed,
}


def simulate(
    proposer: Proposer, task: Task, workers: int, seed: int, asynchronous: bool
) -> tuple[Calls, Floats]:
    """The judged calls, and when each ended. Their times are log-uniform over a tenfold range."""
    run, durations = Run(proposer, task, seed), 10 ** stream(seed, 0).random(task.budget)
    free_at, ends = np.zeros(workers), np.empty(0)

    def finish_until(now: float) -> None:
        pending = run.pending()
        if len(pending) and len(due := pending[ends[pending["evaluation"]] <= now]):
            run.tell(due | task.problem.evaluate(due.designs, due["seed"]))

    while run.spent < task.budget:
        now = free_at.min() if asynchronous else free_at.max()
        finish_until(now)
        run.algorithm = proposer.at({"batch_size": int((free_at <= now).sum())})
        if not len(planned := run.accept(run.proposal()())):
            break
        for number in planned["evaluation"]:
            worker = free_at.argmin()
            free_at[worker] = max(now, free_at[worker]) + durations[number]
            ends = np.append(ends, free_at[worker])
    finish_until(np.inf)
    return task.goal.judge(run.evaluations), ends


def history(problem: Problem, workers: int, seed: int, asynchronous: bool) -> tuple[Floats, Floats]:
    """The gap of each call, infinite unless it is feasible, and when it ended."""
    budget = 20 + 5 * len(problem.variables)
    if workers > 1:
        budget = workers * round(EXTRA * budget / workers)
    calls, ends = simulate(Auto(), Task(problem, budget), workers, seed, asynchronous)
    return np.where(calls.feasible, np.maximum(calls["value"], SOLVED), np.inf), ends


def speed_up(alone: tuple[Floats, Floats], together: tuple[Floats, Floats]) -> float:
    """Of the time to the best value that both runs reach."""
    reached = max(alone[0].min(), together[0].min())
    first, second = (ends[gaps <= reached].min() for gaps, ends in (alone, together))
    return float(first / second)


def comparison(seeds: range) -> list[dict[str, Any]]:
    cases = [(build(seed), seed) for build in PROBLEMS.values() for seed in seeds]
    alone = [history(problem, 1, seed, False) for problem, seed in cases]
    rows = []
    for asynchronous in (False, True):
        for rungs in (ladder.LADDER, (ladder.PLAIN,)):
            with patch.object(ladder, "LADDER", rungs):
                runs = [history(problem, WORKERS, seed, asynchronous) for problem, seed in cases]
            pairs = list(zip(alone, runs, strict=True))
            digits = np.log10([one[0].min() / many[0].min() for one, many in pairs])
            by_problem = digits.reshape(len(PROBLEMS), -1).mean(axis=1)
            rows.append(
                {
                    "asynchronous": asynchronous,
                    "rungs": len(rungs),
                    "median speed-up": f"{np.median([speed_up(*pair) for pair in pairs]):.1f}",
                    "digits ahead": f"{digits.mean():.2f} ± {digits.std() / np.sqrt(len(digits)):.2f}",
                    "by problem": " ".join(f"{own:.1f}" for own in by_problem),
                }
            )
    return rows


def proposal_cost(pending: int, finished: int = 200, repeats: int = 15) -> dict[str, Any]:
    """In six variables. The repeats pass through every rung and phase."""
    task = Task(cube("lopsided/6", 0), 2000)
    run = Run(Auto(initial_points=finished + pending), task)
    first = run.ask()[:finished]
    run.tell(first | task.problem.evaluate(first.designs, first["seed"]))
    start = time.process_time()
    for _ in range(repeats):
        run.accept(run.proposal()())
        oldest = run.pending()[:1]
        run.tell(oldest | task.problem.evaluate(oldest.designs, oldest["seed"]))
    milliseconds = 1000 * (time.process_time() - start) / repeats
    return {"finished": finished, "pending": pending, "ms": round(milliseconds)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="for each problem")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    show(f"{WORKERS} workers beside one, on {', '.join(PROBLEMS)}", comparison(seeds))
    show("The mean CPU time of a proposal", [proposal_cost(pending) for pending in (7, 63, 255)])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
