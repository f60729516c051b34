"""A program as a problem."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from surrogate_tune.core.calls import Outcome
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.problems.user.variables import Variables
from surrogate_tune.usercode.call import call, fillers_for, unused
from surrogate_tune.usercode.code import Rules
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.template import Filler


class CommandProblem(Command, Variables):
    """A program. `{NAME}` is a variable, `{x}` all of them, and `{seed}` the evaluation's seed."""

    def build(self) -> Simulator:
        return _CommandSimulator(self)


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
        self, design: list[float], seed: int, folder: Path, timeout: float | None, needs: Collection[str]
    ) -> Outcome:
        fillers = fillers_for(self.variables, design)
        lists = {name: [filler.text for filler in fillers.values() if filler] for name in self._lists}
        return call(self.command, {"seed": Filler.of(seed)} | fillers, lists, folder, timeout, needs)
