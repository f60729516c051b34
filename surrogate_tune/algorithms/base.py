"""What every built-in algorithm offers.

There are two kinds. An `Evolving` algorithm, such as a GA, keeps a state from step to step. A `Proposer` is
for dear evaluations: its next designs are a pure function of the evaluations so far, and that one rule gives
resuming, warm starts, a larger budget and `suggest`. A `Run` drives either.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import ValidationError

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.document import explain
from surrogate_tune.inputs.options import Options
from surrogate_tune.problems.base import Problem

DUMMY = "dummy"  # a parameter that every algorithm accepts and none receives


@dataclass(frozen=True)
class Task:
    """What an algorithm is asked to do. It looks at the problem's variables, but never evaluates."""

    problem: Problem
    budget: int  # of evaluations; for a proposer, the earlier results that it was given count too
    goal: Goal = field(default_factory=Goal)

    @property
    def variables(self) -> Space:
        return self.problem.searched


class Algorithm(Options):
    """An algorithm at one setting. The fields of a subclass are the parameters that a tuner may explore."""

    # Whether it starts from the variables' defaults. If not, they are met with a warning.
    starts_at_defaults: ClassVar[bool] = False

    def at(self, values: dict[str, Any]) -> Self:
        """The same algorithm with some parameters changed. Raises `BadValue` if they are not valid."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        try:
            return self.model_validate(given | values)
        except ValidationError as invalid:
            raise explain(type(self), invalid.errors()[0]) from None

    def check(self, problem: Problem) -> None:
        """Raise `BadValue` if the problem does not suit the algorithm."""
        if not problem.variables.ranges:
            raise BadValue("needs a problem with at least one variable")

    def defaults(self, problem: Problem) -> dict[str, Any]:
        """Every parameter's value, with those resolved that depend on the problem."""
        return dict(self)


class Search(Protocol):
    """One run's state."""

    def ask(self, remaining: int) -> Floats:
        """The next designs, as rows of codes, with so much of the budget left; none when it has ended."""

    def tell(self, calls: Calls) -> None:
        """The judged evaluations of that step; fewer if the budget ran out.

        A run that resumes is told what is stored. Those designs need not be the ones asked for, as when a
        failed call has since succeeded, and the search must then go on from them.
        """

    def choice(self) -> Floats | None:
        """The design that it would choose now, where under noise that is not simply the best ever seen."""


class Evolving(Algorithm, ABC):
    @abstractmethod
    def start(self, task: Task, rng: np.random.Generator) -> Search: ...

    def run_compiled(self, task: Task, seed: int) -> dict[str, Any] | None:
        """The run's row of the table of calls, if the whole run can be made in compiled code."""
        return None


class Proposer(Algorithm, ABC):
    # For a note that stands for a choice, the name of each of its values 0, 1, ...
    note_labels: ClassVar[dict[str, tuple[str, ...]]] = {}

    @abstractmethod
    def propose(self, task: Task, calls: Calls, rng: np.random.Generator) -> Calls:
        """The next step, as `Calls.of_designs`: valid designs that are not yet among the judged `calls`.

        No designs means that the search has ended, and those beyond the budget are dropped. Pending calls
        are under way. Notes are stored with the evaluations, and are the only memory that a proposer has;
        reports show those whose names do not start with an underscore.
        """

    def choice(self, task: Task, calls: Calls) -> Floats | None:
        """The design to settle on, where under noise that is not simply the best ever seen."""
        return None
