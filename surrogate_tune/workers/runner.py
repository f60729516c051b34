"""One run, inside a worker."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from surrogate_tune.algorithms.base import DUMMY, Algorithm
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.user import CommandAlgorithm, FunctionAlgorithm, LoadedFunction
from surrogate_tune.core.records import Block, Failure, Reading, RunResult
from surrogate_tune.errors import ExperimentError, InputError, within
from surrogate_tune.problems.base import Problem, Scores
from surrogate_tune.problems.simulator import Simulation, Simulator, Site
from surrogate_tune.usercode.judge import raised
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.recording import RecordingObjective
from surrogate_tune.workers.worker import Worker

Outcome = tuple[RunResult | None, Failure | None]


class Runner:
    """Building one imports the user's code, so that a fault there is refused before any run."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._problems = [options.build() for options in job.problems]
        self._simulations: dict[int, Simulation] = {}
        self._functions: dict[int, LoadedFunction] = {}
        for position, problem in enumerate(self._problems):
            if isinstance(problem, Simulator):
                with within("problem", position):
                    self._simulations[position] = Simulation(
                        problem, Site(job.folder, job.timeout, job.lanes)
                    )
            else:
                self._compile(problem)
        offered = {"problem": job.problems, "instance": job.instances, "budget": job.evaluations}
        available = {"params", "seed"} | {name for name, there in offered.items() if there}
        for position, options in enumerate(job.algorithms):
            if isinstance(options, FunctionAlgorithm):
                with within("algorithm", position):
                    self._functions[position] = LoadedFunction(options, job.parameters, available)

    def _compile(self, problem: Problem) -> None:
        """Now, so that it counts neither as a run's time nor against a call's limit."""
        rng = np.random.default_rng(0)
        problem.evaluate(problem.variables.sample(1, rng), np.zeros(1, dtype=int))
        for options in self.job.algorithms:
            if isinstance(options, Algorithm) and not options.continues:
                options.run(Objective(problem, 1), rng)

    def __call__(
        self,
        kind: str,
        run: int,
        algorithm: int,
        problem: int,
        seed: int,
        setting: list[float],
        earlier: Block | None,
    ) -> Outcome:
        """`kind` names the call's folder. `earlier` holds the evaluations of an interrupted attempt."""
        job, options = self.job, self.job.algorithms[algorithm]
        instance = job.instances[problem] if job.instances else None
        function = self._functions.get(algorithm)
        objective = None
        if job.problems and (function is None or function.wants_problem):
            objective = RecordingObjective(
                self._problems[problem],
                job.evaluations or sys.maxsize,
                seed,
                job.maximize,
                run=run,
                name=f"{kind}-{run}",
                record=job.record,
                earlier=earlier,
                simulation=self._simulations.get(problem),
                timed=function is not None and job.timeout is not None,
            )
        if function is not None:
            outcome = function.call(setting, seed, objective, instance and instance.value, job.evaluations)
        elif isinstance(options, CommandAlgorithm):
            outcome = options.call(
                job.parameters,
                setting,
                run=run,
                seed=seed,
                instance=(problem, instance and instance.text),
                budget=job.evaluations,
                folder=Path(job.folder, f"{kind}-{run}"),
                timeout=job.timeout,
            )
        else:
            assert isinstance(options, Algorithm) and objective is not None
            outcome = self._search(options, setting, objective)
        if outcome is None and objective and objective.problem.noisy and job.final_evaluations:
            outcome = _rescored(objective, job.final_evaluations)
        return _outcome(outcome, objective)

    def _search(
        self, options: Algorithm, setting: list[float], objective: RecordingObjective
    ) -> Failure | None:
        values = self.job.parameters.values(setting)
        values.pop(DUMMY, None)
        if given := self.job.given:
            objective.give(given.designs, Scores(given.values, given.constraints))
        try:
            options.at(values).run(objective, np.random.default_rng(objective.seed))
        except ExperimentError:
            raise
        except (InputError, ArithmeticError, ValueError) as error:  # this setting's fault, not every run's
            return raised(error)
        return None


def local_worker(job: Job) -> Worker:
    return Worker(partial(Runner, job), job.threads)


def _rescored(objective: RecordingObjective, count: int) -> Reading | Failure | None:
    """The best of many noisy values is mostly luck, so the final design is measured afresh."""
    if objective.best_design is None:
        return None
    if objective.final_design is not None:
        objective.best_design = objective.final_design
    scores = objective.rescore(objective.best_design, count)
    succeeded = ~np.isnan(scores.values)
    if not succeeded.any():
        return scores.failures[0]._replace(
            reason=f"the final design failed: {scores.failures[0].reason}", killed=False
        )
    return Reading(float(scores.values[succeeded].mean()), tuple(scores.constraints[succeeded].mean(axis=0)))


def _outcome(outcome: Reading | Failure | None, objective: RecordingObjective | None) -> Outcome:
    """Without an outcome of its own, a run's result is the best design that it saw."""
    if objective is None:
        counts, design = (0, 0), None
    else:
        counts = (objective.evaluations, objective.failures)
        design = None if objective.best_design is None else objective.best_design.tolist()
        if outcome is None and design is None:
            first = objective.first_failure or Failure("none was made")
            outcome = first._replace(reason=f"no evaluation succeeded: {first.reason}", killed=False)
        elif outcome is None:
            value = -objective.best_value if objective.maximize else objective.best_value
            outcome = Reading(value, (objective.best_violation,))
    if isinstance(outcome, Reading):
        feasible = not outcome.constraints or max(outcome.constraints) <= 0
        return RunResult(outcome.value, feasible, *counts, design), None
    return RunResult(np.nan, False, *counts), outcome
