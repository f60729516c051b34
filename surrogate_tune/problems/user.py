"""The user's own problem: a Python function or a command."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Flag, Real, Text
from surrogate_tune.problems.base import Problem, ProblemOptions, Scores
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.usercode.call import call, fillers_for, unused
from surrogate_tune.usercode.code import Rules
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.function import Function, seed_globals
from surrogate_tune.usercode.judge import judge, raised
from surrogate_tune.usercode.template import Filler

BY_HAND_ONLY = "has no python or command to run, so it serves `suggest` only"


class Variables(ProblemOptions):
    bounds: list[tuple[Real, Real]] | None = Field(
        None, min_length=1, description="[low, high] of each real variable, named x1, x2, ..."
    )
    variables: dict[Text, RangeSpec] | None = Field(
        None, min_length=1, description="Named ranges, of the same kinds as parameters"
    )
    forbidden: list[Text] = Field(
        [], description="Conditions that exclude a design, at no cost to the budget"
    )

    noisy: Flag = Field(False, description="Whether one design can score differently twice")

    def space(self) -> Space:
        if (self.bounds is None) == (self.variables is None):
            raise BadValue("needs either bounds or variables")
        specs = dict(self.variables or {})
        for position, (low, high) in enumerate(self.bounds or []):
            if low >= high:
                raise BadValue(f"found [{low:g}, {high:g}], but low should be below high", "bounds", position)
            specs[f"x{position + 1}"] = RangeSpec.model_validate({"low": low, "high": high})
        return build_space(specs, self.forbidden, "variables")


class FunctionProblem(Function, Variables):
    """f(x), where x is an array for `bounds` and a dict for `variables`. It gets `seed` if it names it."""

    def build(self) -> Simulator:
        return _FunctionSimulator(self)


class CommandProblem(Command, Variables):
    """A program. `{NAME}` is a variable, `{x}` all of them, and `{seed}` the evaluation's seed."""

    def build(self) -> Simulator:
        return _CommandSimulator(self)


class ManualProblem(Variables):
    """Variables and no code, for `suggest`: the simulations are run by hand."""

    def build(self) -> Problem:
        return _Manual(self)


class _Manual(Problem):
    def __init__(self, options: Variables) -> None:
        self.variables, self.noisy = options.space(), options.noisy

    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        raise BadValue(BY_HAND_ONLY, "problem")


class _FunctionSimulator(Simulator):
    def __init__(self, options: FunctionProblem) -> None:
        self.options, self.variables, self.noisy = options, options.space(), options.noisy

    def rules(self, timeout: float | None) -> Rules:
        return self.options.rules(timeout)

    def prepare(self) -> None:
        self._function = self.options.load()
        try:
            signature = inspect.signature(self._function)
        except ValueError:  # compiled functions may have none
            self._seeded = False
            return
        self._seeded = "seed" in list(signature.parameters)[1:]
        try:
            signature.bind(None, **({"seed": 0} if self._seeded else {}))
        except TypeError:
            found = f"{self.options.title}{signature}"
            raise BadValue(f"found {found}, but it should take x, and may take seed", "python") from None

    def simulate(
        self, design: list[float], seed: int, folder: Path, timeout: float | None
    ) -> Reading | Failure:
        x: Any = np.array(design) if self.options.bounds else self.variables.values(design)
        seed_globals(seed)
        try:
            return judge(self._function(x, seed=seed) if self._seeded else self._function(x))
        except BaseException as error:
            return raised(error)


class _CommandSimulator(Simulator):
    def __init__(self, command: CommandProblem) -> None:
        self.command, self.noisy = command, command.noisy
        self.variables = variables = command.space()
        self._lists = [] if "x" in variables.names else ["x"]
        example = fillers_for(variables, variables.sample(1, np.random.default_rng(0))[0].tolist())
        used = command.check_placeholders({"seed": Filler.of(0)} | example, self._lists)
        self.unused = [] if used.intersection(self._lists) else unused(variables, used)

    def rules(self, timeout: float | None) -> Rules:
        return self.command.rules(timeout)

    def simulate(
        self, design: list[float], seed: int, folder: Path, timeout: float | None
    ) -> Reading | Failure:
        fillers = fillers_for(self.variables, design)
        lists = {name: [filler.text for filler in fillers.values() if filler] for name in self._lists}
        return call(self.command, {"seed": Filler.of(seed)} | fillers, lists, folder, timeout)
