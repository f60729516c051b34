"""Algorithms for dear evaluations, whose next designs are a function of the evaluations so far.

That one rule gives resuming, warm starts, a larger budget and `suggest`: each only fills an `Archive`.
"""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Bools, Floats, Ints, stack, stream
from surrogate_tune.problems.base import Problem, Scores

GIVEN = -1  # the step of evaluations that the user brought


class Proposal(NamedTuple):
    """No designs means that the search has ended."""

    designs: Floats
    # Stored with the evaluations, and the only memory that a proposer has: a number, or one for each design.
    # Reports show those whose names do not start with an underscore.
    notes: dict[str, Any] = {}  # noqa: RUF012


@dataclass(frozen=True)
class Archive:
    problem: Problem  # for its variables and cheap constraints; a proposer never evaluates
    budget: int  # the size that the archive will reach, the given evaluations included
    designs: Floats  # (evaluations, variables) codes
    values: Floats  # to be minimised; NaN where an evaluation failed or is pending
    constraints: Floats  # (evaluations, constraints); NaN likewise
    steps: Ints  # the proposal that each came from, counted from 0, or GIVEN
    pending: Bools  # being evaluated by hand: neither failed nor to be proposed again
    notes: dict[str, Floats] = field(default_factory=dict)  # NaN where a step made no such note

    @classmethod
    def empty(cls, problem: Problem, budget: int) -> "Archive":
        none = np.zeros(0)
        designs, constraints = np.zeros((0, len(problem.variables))), np.zeros((0, 0))
        return cls(problem, budget, designs, none, constraints, none.astype(int), none.astype(bool))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def unit(self) -> Floats:
        return self.problem.variables.to_unit(self.designs)

    @property
    def succeeded(self) -> Bools:
        return ~np.isnan(self.values)

    @property
    def failed(self) -> Bools:
        return ~self.succeeded & ~self.pending

    @property
    def violations(self) -> Floats:
        return Scores(self.values, self.constraints).violations

    @property
    def feasible(self) -> Bools:
        return self.succeeded & (self.violations == 0)

    @property
    def next_step(self) -> int:
        return int(self.steps.max(initial=GIVEN)) + 1

    def short_of(self, size: int) -> int:
        """The designs that an initial design of this size lacks. A budget that is not yet spent caps it."""
        return max((min(size, self.budget) if self.budget > len(self) else size) - len(self), 0)

    def ranking(self, count: int | None = None) -> Ints:
        """The successes among the first `count` rows: the feasible by value, then the rest by violation."""
        rows = np.flatnonzero(self.succeeded[:count])
        return rows[np.lexsort((self.values[rows], self.violations[rows]))]

    def plus(self, proposal: Proposal, scores: Scores | None, step: int | None = None) -> "Archive":
        """With these evaluations added. Without scores they are pending."""
        count = len(proposal.designs)
        told = scores or Scores(np.full(count, np.nan), np.zeros((count, 0)))
        new = {name: np.broadcast_to(note, count).astype(float) for name, note in proposal.notes.items()}
        return replace(
            self,
            designs=stack([self.designs, proposal.designs]),
            values=np.append(self.values, told.values),
            constraints=stack([self.constraints, told.constraints]),
            steps=np.append(self.steps, np.full(count, self.next_step if step is None else step)),
            pending=np.append(self.pending, np.full(count, scores is None)),
            notes={
                name: stack([self.notes.get(name, len(self)), new.get(name, count)])
                for name in self.notes | new
            },
        )


class Proposer(Algorithm):
    continues: ClassVar[bool] = True
    # For a note that stands for a choice, the name of each of its values 0, 1, ...
    note_labels: ClassVar[dict[str, tuple[str, ...]]] = {}

    @abstractmethod
    def propose(self, archive: Archive, rng: np.random.Generator) -> Proposal:
        """The next step: valid designs that are not in the archive. Those beyond the budget are dropped."""

    def choice(self, archive: Archive) -> Floats | None:
        """The design to settle on at the end, where that is not simply the one with the best value."""
        return None

    def start(self, objective: Objective, rng: np.random.Generator) -> "_Proposing":
        return _Proposing(self, objective, int(rng.integers(2**63)))


class _Proposing:
    def __init__(self, proposer: Proposer, objective: Objective, seed: int) -> None:
        self._proposer, self._objective, self._seed = proposer, objective, seed
        self._archive = Archive.empty(objective.problem, objective.budget)
        if objective.given is not None:
            designs, scores = objective.given
            self._archive = Archive.empty(objective.problem, objective.budget + len(designs))
            self._archive = self._archive.plus(Proposal(designs), scores, GIVEN)

    def ask(self) -> Floats:
        """A step that an earlier attempt planned is taken as it stands, whatever the budget is now."""
        archive, objective = self._archive, self._objective
        designs, notes = objective.planned() or self._proposer.propose(
            archive, stream(self._seed, archive.next_step)
        )
        count = min(len(designs), objective.remaining)
        notes = {
            name: np.broadcast_to(note, len(designs))[:count].astype(float) for name, note in notes.items()
        }
        self._proposal = Proposal(designs[:count], notes)
        objective.plan(*self._proposal)
        return self._proposal.designs

    def tell(self, designs: Floats, scores: Scores) -> None:
        self._archive = self._archive.plus(self._proposal, scores)
        if not self._objective.remaining and (design := self._proposer.choice(self._archive)) is not None:
            self._objective.settle(design)
