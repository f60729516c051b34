"""A Python function as an algorithm."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.algorithms.run import Evaluate, Run
from surrogate_tune.algorithms.user.callable import CallableProblem
from surrogate_tune.core.calls import Failure, Outcome, Outputs, as_row
from surrogate_tune.core.goal import RETURNED_CONSTRAINT, Goal
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.inputs.options import scalar
from surrogate_tune.usercode.fixed import Fixed
from surrogate_tune.usercode.function import Function, seed_globals
from surrogate_tune.usercode.returned import raised, read_returned

ARGUMENTS = ("params", "seed", "problem", "instance", "budget")

STRAYED = (
    "your algorithm, started again, asked for other designs than the stored ones. Those are kept and count "
    "towards the budget, so it has less to spend. If it draws random numbers, seed them with `seed`"
)


class FunctionAlgorithm(Function, Fixed):
    """A function that gets those of params, seed, problem, instance and budget that it names."""


class LoadedFunction:
    """A `FunctionAlgorithm` in a worker."""

    def __init__(self, options: FunctionAlgorithm, parameters: Space, available: set[str]) -> None:
        self._function: Callable[..., Any] = options.load()
        self._fixed, self._outputs = scalar(options.fixed), options.outputs
        self._parameters = parameters
        names = [name for name in [*parameters.names, *self._fixed] if name != DUMMY]
        self._standard: list[str] = []
        self._named: dict[str, bool] = {}  # parameters taken as arguments, and whether they are required
        try:
            arguments = inspect.signature(self._function).parameters
        except ValueError:
            raise BadValue(f"the arguments of {options.title} cannot be seen; wrap it", "python") from None
        for name, argument in arguments.items():
            required = argument.default is argument.empty
            if argument.kind is argument.VAR_KEYWORD:
                self._standard = [name for name in ARGUMENTS if name in available or name in self._standard]
            elif argument.kind is argument.VAR_POSITIONAL:
                continue
            elif argument.kind is argument.POSITIONAL_ONLY:
                raise BadValue(
                    f"{options.title} should take '{name}' by name, not by position only", "python"
                )
            elif name in ARGUMENTS:
                if name in available or required:
                    self._standard.append(name)
            elif name in names:
                self._named[name] = required
            elif required:
                raise BadValue(
                    f"{options.title}: {unknown('argument', name, [*ARGUMENTS, *names])}", "python"
                )

    @property
    def wants_problem(self) -> bool:
        return "problem" in self._standard

    def call(
        self, setting: list[float], seed: int, instance: Any, budget: int | None, needs: Collection[str]
    ) -> Outcome:
        """Of an algorithm that brings its own problem."""
        arguments = self._arguments(setting, seed, None, instance, budget)
        seed_globals(seed)
        try:
            returned = self._function(**arguments)
        except BaseException as error:
            return {}, raised(error)
        return read_returned(returned, self._outputs, needs)

    def search(
        self,
        setting: list[float],
        run: Run,
        evaluate: Evaluate,
        budget: int | None,
        goal: Goal,
        warn: Callable[[str], None],
    ) -> tuple[dict[str, Any], Failure | None]:
        """The run's row: the outputs of the best design that it evaluated, and any that it returns."""
        if len(pending := run.pending()):
            evaluate(pending)
        problem = CallableProblem(run, evaluate)
        arguments = self._arguments(setting, run.seed, problem, None, budget)
        seed_globals(run.seed)
        returned, failure = None, None
        try:
            returned = self._function(**arguments)
        except BaseException as error:
            if not (problem.spent or problem.fault):  # compiled solvers may wrap the exception in their own
                failure = raised(error)
        if problem.fault is not None:
            raise problem.fault
        if problem.strayed:
            warn(STRAYED)

        if not (run.spent or failure):
            outputs, failure = read_returned(returned, self._outputs, goal.needs)
            return as_row(outputs), failure
        own: Outputs = {}
        if returned is not None and len(run.best()):
            has_value = not isinstance(returned, Mapping) or "value" in returned
            own, failure = read_returned(returned, self._outputs, ["value"] if has_value else [])
        if failure:
            row = run.result()[0]
            return {name: row[name] for name in ("evaluations", "failed_evaluations")}, failure._replace(
                lacking=False
            )
        if math.isclose(np.ravel(own.get("value", problem.lowest))[0], problem.lowest, rel_tol=1e-12):
            own.pop("value", None)  # it is the best that it saw, and may include a penalty
            run.complete(evaluate)
        row, failure = run.result()
        return row | _beside_the_designs(own, run.task.goal, goal), failure

    def _arguments(
        self, setting: list[float], seed: int, problem: Any, instance: Any, budget: int | None
    ) -> dict[str, Any]:
        params = scalar(self._fixed) | self._parameters.values(setting)  # a copy, which it may change
        params.pop(DUMMY, None)
        offered = {"params": params, "seed": seed, "problem": problem, "instance": instance, "budget": budget}
        arguments = {name: offered[name] for name in self._standard}
        for name, required in self._named.items():
            if required or name in params:
                arguments[name] = params.get(name)
        return arguments


def _beside_the_designs(own: Outputs, searched: Goal, goal: Goal) -> dict[str, Any]:
    """An algorithm's own outputs, as they join those of its best design."""
    constraints = [name for name in own if RETURNED_CONSTRAINT.fullmatch(name) and name not in goal.names]
    violation = sum(float(np.maximum(own[name], 0).sum()) for name in constraints)
    outputs = {name: output for name, output in own.items() if name not in constraints}
    if "value" in outputs and searched.objective == "value":  # `problem(x)` is negated under maximize
        outputs["value"] = searched.sign * outputs["value"]
    if not violation:
        return as_row(outputs)
    # Under their own name they would take the place of the design's constraints.
    return as_row(outputs) | {"excess": [*np.full(len(goal.limits), np.nan), violation]}
