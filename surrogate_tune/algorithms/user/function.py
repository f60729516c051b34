"""A Python function as an algorithm."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.algorithms.run import Evaluate, Run
from surrogate_tune.algorithms.user.callable import CallableProblem
from surrogate_tune.core.calls import Failure, Outcome, Outputs, as_row
from surrogate_tune.core.goal import RETURNED_CONSTRAINT, Goal
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue
from surrogate_tune.usercode.arguments import near_argument, never_received, require_all_given
from surrogate_tune.usercode.function import Function
from surrogate_tune.usercode.returned import raised, read_returned
from surrogate_tune.usercode.values import as_record

ARGUMENTS = ("params", "seed", "problem", "instance", "budget")

STRAYED = (
    "your algorithm, started again, asked for other designs than the stored ones. Those are kept and count "
    "towards the budget, so it has less to spend. If it draws random numbers, seed them with `seed`"
)


class FunctionAlgorithm(Function):
    """A function that gets what it names of params, seed, problem, instance, budget and the parameters."""


class LoadedFunction:
    """A `FunctionAlgorithm` in a worker."""

    def __init__(
        self, options: FunctionAlgorithm, parameters: Space, available: set[str], alone: bool
    ) -> None:
        """`available` are those of `ARGUMENTS` that the config has. `alone`: it has no other algorithm."""
        self._loaded, self._outputs, self._parameters = options.load(), options.outputs, parameters
        signature = self._loaded.signature
        names = [name for name in [*parameters.names, *options.fixed] if name != DUMMY]
        offered = [*ARGUMENTS, *names]
        require_all_given(options.title, signature, offered)

        def is_taken(name: str) -> bool:
            return name in signature.named or signature.any_keyword

        self._standard = [
            name for name in ARGUMENTS if (is_taken(name) if name in available else signature.requires(name))
        ]
        self._named = [name for name in names if is_taken(name)]
        if "params" in signature.named and "params" not in names:
            # All are in `params`, so they need displace neither our arguments nor those of a further call.
            self._named = [name for name in self._named if name not in available]
            if signature.passes_on:
                self._named = [name for name in self._named if signature.surely_takes(name)]
            names = []
        self._standard = [name for name in self._standard if name not in self._named]

        self.warnings = []
        for name in names:
            if name not in self._named and "params" not in self._standard:
                message = never_received(options.title, name, signature, offered)
                # Otherwise it may be meant for another algorithm, or only for a condition or the goal.
                if alone and near_argument(name, signature, offered):
                    raise BadValue(message, "python")
                self.warnings.append(message)

    @property
    def wants_problem(self) -> bool:
        return "problem" in self._standard

    def call(
        self, setting: list[float], seed: int, instance: Any, budget: int | None, needs: Collection[str]
    ) -> Outcome:
        """Of an algorithm that brings its own problem."""
        args, kwargs = self._arguments(setting, seed, None, instance, budget)
        try:
            returned = self._loaded.state.call(self._loaded.function, seed, args, kwargs)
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
        args, kwargs = self._arguments(setting, run.seed, problem, None, budget)
        returned, failure = None, None
        try:
            returned = self._loaded.state.call(self._loaded.function, run.seed, args, kwargs)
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
            record = as_record(returned)
            has_value = record is None or "value" in record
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
    ) -> tuple[list[Any], dict[str, Any]]:
        params = self._loaded.fixed.fresh() | self._parameters.values(setting)
        params.pop(DUMMY, None)
        offered = {"params": params, "seed": seed, "problem": problem, "instance": instance, "budget": budget}
        arguments = {name: offered[name] for name in self._standard}
        signature = self._loaded.signature
        for name in self._named:
            if name in params or signature.requires(name):
                arguments[name] = params.get(name)
        return signature.bound(arguments)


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
