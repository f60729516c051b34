"""The user's own algorithm: a Python function or a command."""

import inspect
import math
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.algorithms.callable import BudgetSpent, CallableProblem
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.external.call import Lists, call, fillers_for, unused
from surrogate_tune.external.command import Command
from surrogate_tune.external.function import Function, seed_globals
from surrogate_tune.external.judge import judge, raised
from surrogate_tune.external.template import Filler, Fillers
from surrogate_tune.inputs.options import Options, Text, scalar
from surrogate_tune.records import Failure, Reading
from surrogate_tune.space import Space

ARGUMENTS = ("params", "seed", "problem", "instance", "budget")
_RESERVED = ("seed", "instance", "instance_number", "instance_words", "budget", "run", "switches")


class Fixed(Options):
    fixed: dict[Text, Any] = Field(
        {}, description="Parameters that keep one value. For a command, null is inactive"
    )


class FunctionAlgorithm(Function, Fixed):
    """A function that gets those of params, seed, problem, instance and budget that it names."""


class CommandAlgorithm(Command, Fixed):
    """A program. `{NAME}` is a parameter; there are also `{seed}`, `{instance}`, `{budget}` and `{run}`."""

    switches: dict[Text, Text] = Field(
        {}, description="Text to put before each active parameter's value; `{switches}` gives the arguments"
    )

    def check(self, parameters: Space, instance: str | None, budget: int | None) -> list[str]:
        """Returns the parameters that never reach the program."""
        for name in {*parameters.names, *self.fixed}.intersection(_RESERVED) - self.switches.keys():
            raise BadValue(f"the name of the parameter '{name}' is taken by the placeholder {{{name}}}")
        for name in self.switches.keys() - {*parameters.names, *self.fixed}:
            raise BadValue(unknown("parameter", name, [*parameters.names, *self.fixed]), "switches", name)
        setting = parameters.sample(1, np.random.default_rng(0))[0].tolist()
        fillers, lists = self._fillers(parameters, setting, 0, 0, (0, instance), budget)
        used = self.check_placeholders(fillers, lists)
        return unused(parameters, used | {DUMMY} | (set(self.switches) if "switches" in used else set()))

    def call(
        self,
        parameters: Space,
        setting: list[float],
        *,
        run: int,
        seed: int,
        instance: tuple[int, str | None],
        budget: int | None,
        folder: Path,
        timeout: float | None,
    ) -> Reading | Failure:
        return call(self, *self._fillers(parameters, setting, run, seed, instance, budget), folder, timeout)

    def _fillers(
        self,
        parameters: Space,
        setting: list[float],
        run: int,
        seed: int,
        instance: tuple[int, str | None],
        budget: int | None,
    ) -> tuple[Fillers, Lists]:
        own = {name: None if value is None else Filler.of(value) for name, value in self.fixed.items()}
        own |= fillers_for(parameters, setting)
        given = {"seed": seed, "run": run, "budget": budget, "instance": instance[1]}
        lists = {"switches": self._switch_words(own, parameters)}
        if instance[1] is not None:
            given["instance_number"] = instance[0] + 1
            lists["instance_words"] = instance_words(instance[1], self.home, bool(self.folder))
        return own | {name: Filler.of(value) for name, value in given.items() if value is not None}, lists

    def _switch_words(self, own: Fillers, parameters: Space) -> list[str]:
        """irace's convention: switch and value are joined, and split again as a shell would split them."""
        reals = {range_.name for range_ in parameters.ranges if range_.kind == "real"}
        joined = [
            switch + (_positional(float(filler.text)) if name in reals else filler.text)
            for name, switch in self.switches.items()
            if (filler := own[name])
        ]
        try:
            return shlex.split(" ".join(joined))  # one switch may open a quote that a later one closes
        except ValueError:
            return [word for text in joined for word in _words(text)]


def _positional(number: float) -> str:
    return np.format_float_positional(number, 15, unique=True, fractional=False, trim="-")


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quote is part of the text
        return text.split()


def located_instance(instance: str, home: Path) -> str:
    """The full path, if the instance names a file or folder beside the config."""
    try:
        return str(home / instance) if instance and (home / instance).exists() else instance
    except OSError:  # too long for a file name
        return instance


def instance_words(instance: str, home: Path, first_only: bool = False) -> list[str]:
    """An instance such as `a.tsp --optimum 5`, as several arguments, with files made full paths.

    A command with a `folder` of its own finds the files of later words from there, hence `first_only`.
    """
    if os.path.isabs(instance) and os.path.exists(instance):
        return [instance]
    return [
        word if word.isdigit() or (first_only and position) else located_instance(word, home)
        for position, word in enumerate(_words(instance))
    ]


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
