"""What every built-in algorithm offers."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Floats
from surrogate_tune.inputs.options import Options
from surrogate_tune.problems.base import Problem, Scores


class Search(Protocol):
    """One run's state."""

    def ask(self) -> Floats:
        """The next designs, as rows of codes; no rows when the search has ended."""

    def tell(self, designs: Floats, scores: Scores) -> None:
        """The scores, to be minimised, of the designs asked for; of fewer if the budget ran out."""


class Algorithm(Options, ABC):
    """An algorithm at one setting. The fields of a subclass are the parameters that a tuner may explore."""

    def check(self, problem: Problem) -> None:
        """Raise `BadValue` if the problem does not suit the algorithm."""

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
