"""What every built-in algorithm offers.

There are two kinds. An `Evolving` algorithm, such as a GA, keeps a state from step to step. A `Proposer` is
for dear evaluations: its next designs are a pure function of the evaluations so far, and that one rule gives
resuming, warm starts, a larger budget and `suggest`. A `Run` drives either.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import ValidationError

from surrogate_tune.arrays import Floats, distinct
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.sizes import Size, SizeLimit
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import feature_owners
from surrogate_tune.errors import BadValue, Key
from surrogate_tune.inputs.document import explain
from surrogate_tune.inputs.options import Options
from surrogate_tune.problems.base import Problem

DUMMY = "dummy"  # a parameter that every algorithm accepts and none receives
UNLIMITED = 2**63 - 1  # evaluations, for a run that ends by itself or when the time is up

# The sizes that an algorithm may limit.
VARIABLES, EVALUATIONS, EARLIER = "variables", "evaluations", "rows of start_from"
INITIAL_POINTS, BATCH, GENERATION = "initial points", "designs in a batch", "numbers in a generation"
USE_EVOLUTION = "use the algorithm ga or es"
ONE_OBJECTIVE = (
    "searches for one objective, and the goal has several. Use the algorithm auto, ga or space-filling, "
    "or keep one objective and put limits on the others"
)
PROBE = 3000  # random designs; in a space of 100,000, about 45 of them repeat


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
    # Whether it can propose any number of designs, its `batch_size`, while others are under way.
    plans_around_pending: ClassVar[bool] = False

    def designs_at_once(self, task: Task) -> int:
        """In a usual step, and so how many workers one run can use."""
        return int(getattr(self, "batch_size", None) or 1)

    def size_limits(self) -> dict[str, SizeLimit]:
        """By what is counted. docs/files.md lists them."""
        return {}

    def sizes(self, task: Task, key: Key) -> Iterator[Size]:
        """Those of this task, which the limits apply to. The algorithm's options are under `key`."""
        yield Size(VARIABLES, len(task.variables), ("problem",))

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

    def check_trade_off(self, label: str) -> None:
        """Raise `BadValue` unless it can serve a goal with several objectives."""
        raise BadValue(f"{label} {ONE_OBJECTIVE}")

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
    def size_limits(self) -> dict[str, SizeLimit]:
        """Any budget will do, as only a generation is held: 400 MB at the limit, in a few copies."""
        return {GENERATION: SizeLimit(10_000_000, 50_000_000, "make the population smaller, or use sann")}

    def sizes(self, task: Task, key: Key) -> Iterator[Size]:
        yield Size(GENERATION, self.designs_at_once(task) * len(task.variables), key)

    def designs_at_once(self, task: Task) -> int:
        return int(self.defaults(task.problem).get("population_size") or getattr(self, "offspring", 1))

    @abstractmethod
    def start(self, task: Task, rng: np.random.Generator) -> Search: ...

    def run_compiled(self, task: Task, seed: int) -> dict[str, Any] | None:
        """The run's row of the table of calls, if the whole run can be made in compiled code."""
        return None


class Proposer(Algorithm, ABC):
    # For a note that stands for a choice, the name of each of its values 0, 1, ...
    note_labels: ClassVar[dict[str, tuple[str, ...]]] = {}

    def size_limits(self) -> dict[str, SizeLimit]:
        """For a search that fits a model at each step, and starts from a maximin Latin hypercube."""
        fewer = "use fewer, or the algorithm space-filling with method: latin-hypercube"
        return {
            VARIABLES: SizeLimit(200, 5000, USE_EVOLUTION),  # a fit holds matrices of variables x variables
            EVALUATIONS: SizeLimit(2000, 100_000, USE_EVOLUTION),
            EARLIER: SizeLimit(10_000, 250_000, "keep the best rows and a sample of the others"),
            INITIAL_POINTS: SizeLimit(1000, 10_000, fewer),  # the hypercube holds tables of all pairs
            BATCH: SizeLimit(1000, 10_000, fewer),
        }

    def sizes(self, task: Task, key: Key) -> Iterator[Size]:
        # A model has an input for each category.
        yield Size(VARIABLES, len(feature_owners(task.variables)), ("problem",))
        yield self.evaluations(task, ("budget", "evaluations"), self.has_target)
        for noun, option in ((INITIAL_POINTS, "initial_points"), (BATCH, "batch_size")):
            yield Size(noun, min(getattr(self, option, None) or 0, task.budget), (*key, option))

    def evaluations(self, task: Task, key: Key, may_stop: bool = False) -> Size:
        """The budget as a size. It does not bind a search that `may_stop`, or that uses up its space."""
        most = self.size_limits()[EVALUATIONS].most
        binding = task.budget > most and not may_stop and _estimated_designs(task.variables) > most
        return Size(EVALUATIONS, task.budget, key, binding)

    @property
    def has_target(self) -> bool:
        """Whether it stops once its result is good enough."""
        return False

    def in_steps_of(self, count: int) -> Self:
        """The same search, for so many free workers. Only for one that `plans_around_pending`."""
        return self.model_copy(update={"batch_size": count})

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


def _estimated_designs(variables: Space) -> float:
    """How many different designs there are, from the repeats among random ones (the birthday problem)."""
    designs, _ = variables.from_unit(np.random.default_rng(0).random((PROBE, len(variables))))
    repeats = PROBE - len(distinct(designs)[0])
    return PROBE**2 / (2 * repeats) if repeats else np.inf
