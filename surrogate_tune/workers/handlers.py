"""What a worker process does with a call. Each process has one handler, built before its first call.

    RUNS                   a whole run
    PROPOSALS              the next step of a run that the loop drives
    WARNINGS               none: for `check`, it tells which values the user's algorithms never receive
    a problem's position   one evaluation of that simulator

So the user's simulator never shares a process with our models, or with another simulator.
"""

import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import Algorithm, Evolving, Proposer, Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.algorithms.user import CommandAlgorithm, FunctionAlgorithm, LoadedFunction
from surrogate_tune.core.calls import Calls, Failure, as_row
from surrogate_tune.core.goal import Goal
from surrogate_tune.errors import BadValue, within
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.usercode import cpu
from surrogate_tune.usercode.clock import Cap, Clock
from surrogate_tune.workers.channel import PROPOSALS, RUNS, WARNINGS, HandlerName
from surrogate_tune.workers.evaluations import Evaluations, folder_name
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.serve import Handler, clock_stopped, note
from surrogate_tune.workers.worker import Worker

Result = tuple[dict[str, Any], Failure | None]  # a row of the table of calls


def local_worker(job: Job, name: HandlerName, forked: bool = True) -> Worker:
    """One that is not `forked` is for a process that needs no second, and so no server to fork them."""
    imports = [__name__]
    if name == PROPOSALS or (
        name == RUNS and any(isinstance(options, Proposer) for options in job.algorithms)
    ):
        imports += ["surrogate_tune.acquisition.search", "surrogate_tune.models.kriging"]
    return Worker(partial(_handler, job, name), job.threads, imports if forked else ())


def _handler(job: Job, name: HandlerName) -> Handler:
    """Building one imports the user's code, so that a fault there is refused before any call."""
    if name == RUNS:
        return Runner(job)
    if name == WARNINGS:
        warnings = _warnings(_loaded_functions(job))
        return lambda: (warnings, None)
    if name == PROPOSALS:
        return lambda propose: (propose(), None)
    assert isinstance(name, int)
    simulator, needs = job.problems[name].build(), _needs(job, job.goals.of_evaluations[name])
    assert isinstance(simulator, Simulator)
    with within("problem", name):
        simulator.prepare()

    def evaluate(design: list[float], seed: int, folder: str, number: int = 0) -> Result:
        outputs, failure = simulator.simulate(design, seed, Path(folder), job.timeout, needs, number)
        return as_row(outputs), failure

    return evaluate


def _loaded_functions(job: Job) -> dict[int, LoadedFunction]:
    offered = {"problem": job.problems, "instance": job.instances, "budget": job.evaluations}
    available = {"params", "seed"} | {name for name, there in offered.items() if there}
    functions, alone = {}, len(job.algorithms) == 1
    for position, options in enumerate(job.algorithms):
        if isinstance(options, FunctionAlgorithm):
            with within("algorithm", position):
                functions[position] = LoadedFunction(options, job.parameters, available, alone)
    return functions


def _warnings(functions: dict[int, LoadedFunction]) -> list[str]:
    return [warning for function in functions.values() for warning in function.warnings]


def _needs(job: Job, goal: Goal) -> list[str]:
    return [*goal.needs, *sorted(goal.declared.difference(goal.needs))] if job.trial else goal.needs


def refused_setting(bad: BadValue) -> Failure:
    """The one way in which a built-in algorithm fails a run. Any other exception is a fault of ours."""
    where = ".".join(map(str, bad.key))
    return Failure(f"the algorithm refuses this setting: {where}: {bad}" if where else str(bad))


class Runner:
    """Makes whole runs: of the user's algorithms, and of ours where evaluations are cheap."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._tasks = [job.task(position, options.build()) for position, options in enumerate(job.problems)]
        self._simulators: dict[int, Worker] = {}  # so that a crash costs one evaluation, and not the run
        for position, task in enumerate(self._tasks):
            if not isinstance(task.problem, Simulator):
                self._compile(task)
            elif not all(job.is_stepwise(algorithm, position) for algorithm in range(len(job.algorithms))):
                self._simulators[position] = local_worker(job, position, forked=False)
                self._simulators[position].start()

        self._functions = _loaded_functions(job)
        self._untold = _warnings(self._functions)

    def _compile(self, task: Task) -> None:
        """Now, so that it counts neither as a run's time nor against a call's limit."""
        task.problem.evaluate(task.variables.sample(1, np.random.default_rng(0)), np.zeros(1, dtype=int))
        for options in self.job.algorithms:
            if isinstance(options, Evolving):
                Run(options, Task(task.problem, 1)).complete()

    def __call__(
        self,
        ledger: str,
        number: int,
        algorithm: int,
        problem: int,
        seed: int,
        setting: list[float],
        cap: Cap | None,
        stored: Calls | None,
    ) -> Result:
        """`stored` are the evaluations of an earlier attempt."""
        while self._untold:
            note(self._untold.pop(0))
        job, options = self.job, self.job.algorithms[algorithm]
        function = self._functions.get(algorithm)
        if isinstance(options, Algorithm) or (function and function.wants_problem and job.problems):
            return self._search(ledger, number, algorithm, problem, seed, setting, stored)

        instance = job.instances[problem] if job.instances else None
        needs = _needs(job, job.goals.of_run(algorithm, problem))
        if isinstance(options, CommandAlgorithm):
            clock = Clock(job.timeout, cap, whole_tree=job.counts_cpu)
            outputs, failure = options.call(
                job.parameters,
                setting,
                run=number,
                seed=seed,
                instance=(problem, instance and instance.text),
                budget=job.evaluations,
                folder=job.folder / folder_name(ledger, number),
                clock=clock,
                time_limit=job.time_limit(cap),
                needs=needs,
            )
            return as_row(outputs) | {"seconds": clock.seconds, "cpu_seconds": clock.cpu_seconds}, failure

        assert function is not None
        before = cpu.of_living() if job.counts_cpu else 0.0
        outputs, failure = function.call(setting, seed, instance and instance.value, job.evaluations, needs)
        if job.counts_cpu:  # as of a pool of processes that the function keeps
            return as_row(outputs) | {"cpu_seconds": cpu.of_living() - before}, failure
        return as_row(outputs), failure

    def _search(
        self,
        ledger: str,
        number: int,
        algorithm: int,
        problem: int,
        seed: int,
        setting: list[float],
        stored: Calls | None,
    ) -> Result:
        job, task = self.job, self._tasks[problem]
        try:
            options = job.at_setting(algorithm, setting)
            if isinstance(options, Evolving) and not job.record and job.until is None:
                row = options.run_compiled(task, seed)
                if row and "design" in row:  # or else all failed, and the plain way finds out why
                    return row, None
            run = job.start_run(options, task, seed, stored)
        except BadValue as bad:
            return {}, refused_setting(bad)

        evaluations = Evaluations(job, ledger, number, problem, task.problem)
        simulator, cpu_seconds = self._simulators.get(problem), 0.0

        def keep(finished: Calls) -> None:
            run.tell(finished)
            if len(worth_storing := evaluations.to_store(finished)):
                note((number, worth_storing))

        def evaluate(pending: Calls) -> None:
            nonlocal cpu_seconds
            if simulator is None:
                return keep(_timed(task, pending))
            with clock_stopped() if options is None and job.timeout else nullcontext():
                for answers in simulator.run_all(evaluations.calls(pending)):
                    keep(evaluations.finished(pending, answers))
                    cpu_seconds += sum(answer.cpu_seconds for answer in answers)
            return evaluations.keep_best_folders(run)

        if options is None:
            goal = job.goals.of_run(algorithm, problem)
            row, failure = self._functions[algorithm].search(
                setting, run, evaluate, job.evaluations, goal, note
            )
        else:
            row, failure = run.complete(evaluate).result()
        return row | {"cpu_seconds": cpu_seconds}, failure


def _timed(task: Task, pending: Calls) -> Calls:
    start = time.perf_counter()
    finished = task.problem.evaluate(pending.designs, pending["seed"])
    return (
        pending | finished | {"seconds": np.full(len(pending), (time.perf_counter() - start) / len(pending))}
    )
