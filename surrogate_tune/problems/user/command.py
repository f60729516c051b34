"""A program as a problem."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import Field

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Outcome
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.problems.user.variables import Variables
from surrogate_tune.usercode.call import call
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.code import Rules
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.dakota.call import DriverCall
from surrogate_tune.usercode.dakota.driver import FILE_PLACEHOLDERS, Driver
from surrogate_tune.usercode.dakota.files import parameters_text
from surrogate_tune.usercode.rounding import Rounding
from surrogate_tune.usercode.template import Filler


class CommandProblem(Command, Variables):
    """A program. `{NAME}` is a variable, `{x}` all of them, and `{seed}` the evaluation's seed."""

    dakota: Driver | None = Field(
        None, description="The program is an analysis driver, and is called as Dakota calls it"
    )

    def build(self) -> Simulator:
        return _CommandSimulator(self)

    def accepts(self, exit_status: int) -> bool:
        return super().accepts(exit_status) or bool(self.dakota and self.dakota.ignores(exit_status))

    @cached_property
    def known_outputs(self) -> list[str] | None:
        if self.dakota:
            return list(dict.fromkeys([*self.dakota.results, *self.outputs]))
        return super().known_outputs

    def formats(self, space: Space) -> dict[str, set[str]]:
        formats = super().formats(space)
        if "x" in formats and "x" not in (*space.names, *self.fixed):
            for name in space.names:
                formats.setdefault(name, set()).add("")
        if self.dakota:  # its parameters file holds them all
            for name in (*space.names, *self.fixed):
                formats.setdefault(name, set()).add("")
        return formats


class _CommandSimulator(Simulator):
    def __init__(self, command: CommandProblem) -> None:
        self.command, self.noisy = command, command.noisy
        self.variables = variables = command.space()
        for name in command.fixed.keys() & variables.names:
            raise BadValue("is also a variable; remove one of the two", "fixed", name)
        self._lists = [] if "x" in (*variables.names, *command.fixed) else ["x"]
        example = command.fillers(variables, variables.sample(1, np.random.default_rng(0))[0].tolist())
        if command.dakota:
            command.dakota.check(command, variables)
            example |= dict.fromkeys(FILE_PLACEHOLDERS, Filler.of("name"))
        command.check_placeholders({"seed": Filler.of(0)} | example, self._lists)
        self.unused = command.unreached(variables)
        self._rounding = Rounding(variables, command.formats(variables))

    @cached_property
    def searched(self) -> Space:
        return self._rounding.searched

    def as_evaluated(self, designs: Floats) -> Floats:
        return self._rounding.written(designs)

    def rules(self, timeout: float | None) -> Rules:
        return self.command.rules(timeout)

    def simulate(
        self,
        design: list[float],
        seed: int,
        folder: Path,
        timeout: float | None,
        needs: Collection[str],
        number: int = 0,
    ) -> Outcome:
        fillers = {"seed": Filler.of(seed)} | self.command.fillers(self.variables, design)
        active = filter(None, map(fillers.get, self.variables.names))
        lists = {"x": [filler.argument for filler in active]} if self._lists else {}
        choices = self.command.choices(self.variables)
        if driver := self.command.dakota:
            parameters = parameters_text(
                driver, self.variables, fillers, list(self.command.fixed), number + 1
            )
            evaluation = DriverCall(self.command, driver, folder, number + 1, seed)
            return evaluation.make(parameters, fillers, lists, Clock(timeout), needs)
        return call(self.command, fillers, lists, folder, Clock(timeout), needs, choices)
