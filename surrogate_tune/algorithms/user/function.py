"""A Python function as an algorithm."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.user.callable import BudgetSpent, CallableProblem
from surrogate_tune.algorithms.user.fixed import Fixed
from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.inputs.options import scalar
from surrogate_tune.usercode.function import Function, seed_globals
from surrogate_tune.usercode.judge import judge, raised

ARGUMENTS = ("params", "seed", "problem", "instance", "budget")


class FunctionAlgorithm(Function, Fixed):
    """A function that gets those of params, seed, problem, instance and budget that it names."""


class LoadedFunction:
    """A `FunctionAlgorithm` in a worker."""

    def __init__(self, options: FunctionAlgorithm, parameters: Space, available: set[str]) -> None:
        self._function: Callable[..., Any] = options.load()
        self._fixed = scalar(options.fixed)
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
        self, setting: list[float], seed: int, objective: Objective | None, instance: Any, budget: int | None
    ) -> Reading | Failure | None:
        """None means that the run's result is the best design that the objective saw."""
        params = scalar(self._fixed) | self._parameters.values(setting)  # a copy, which it may change
        params.pop(DUMMY, None)
        problem = None if objective is None else CallableProblem(objective)
        offered = {"params": params, "seed": seed, "problem": problem, "instance": instance, "budget": budget}
        arguments = {name: offered[name] for name in self._standard}
        for name, required in self._named.items():
            if required or name in params:
                arguments[name] = params.get(name)
        seed_globals(seed)
        try:
            returned = self._function(**arguments)
        except BudgetSpent:
            returned = None
        except BaseException as error:
            if problem is None or not problem.spent:  # compiled solvers may wrap the exception in their own
                return raised(error)
            returned = None
        finally:
            if problem is not None and problem.fault is not None:
                raise problem.fault
        if problem is None or objective is None or not objective.evaluations:
            return judge(returned)
        outcome = None if returned is None or objective.best_design is None else judge(returned)
        if not isinstance(outcome, Reading):
            return outcome
        if math.isclose(outcome.value, problem.lowest, rel_tol=1e-12):  # which may include a penalty
            return None
        sign = -1 if objective.maximize else 1
        return Reading(sign * outcome.value, (*outcome.constraints, objective.best_violation))
