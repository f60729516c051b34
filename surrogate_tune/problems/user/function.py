"""A Python function as a problem."""

import inspect
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.core.calls import Outcome
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.problems.user.variables import Variables
from surrogate_tune.usercode.code import Rules
from surrogate_tune.usercode.function import Function, seed_globals
from surrogate_tune.usercode.returned import raised, read_returned


class FunctionProblem(Function, Variables):
    """f(x), where x is an array for `bounds` and a dict for `variables`. It gets `seed` if it names it."""

    def build(self) -> Simulator:
        return _FunctionSimulator(self)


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
        self, design: list[float], seed: int, folder: Path, timeout: float | None, needs: Collection[str]
    ) -> Outcome:
        x: Any = np.array(design) if self.options.bounds else self.variables.values(design)
        seed_globals(seed)
        try:
            returned = self._function(x, seed=seed) if self._seeded else self._function(x)
        except BaseException as error:
            return {}, raised(error)
        return read_returned(returned, self.options.outputs, needs)
