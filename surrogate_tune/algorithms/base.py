"""What every built-in algorithm offers."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import ValidationError

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Floats
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.document import explain
from surrogate_tune.inputs.options import Options
from surrogate_tune.problems.base import Problem, Scores

DUMMY = "dummy"  # a parameter that every algorithm accepts and none receives


class Search(Protocol):
    """One run's state."""

    def ask(self) -> Floats:
        """The next designs, as rows of codes; no rows when the search has ended."""

    def tell(self, designs: Floats, scores: Scores) -> None:
        """The scores, to be minimised, of the designs asked for; of fewer if the budget ran out."""


class Algorithm(Options, ABC):
    """An algorithm at one setting. The fields of a subclass are the parameters that a tuner may explore."""

    # Whether the search goes on from stored evaluations, without proposing them again.
    continues: ClassVar[bool] = False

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

    @abstractmethod
    def start(self, objective: Objective, rng: np.random.Generator) -> Search: ...

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        """Search until done or out of budget. The objective keeps the best design."""
        search = self.start(objective, rng)
        while objective.remaining and len(designs := search.ask()[: objective.remaining]):
            search.tell(designs, objective.evaluate(designs))
