"""One run of the GA: its memory, and the two ways to drive the compiled loop."""

import math
from typing import TYPE_CHECKING

import numpy as np

from surrogate_tune.algorithms.ga.genome import genome_of
from surrogate_tune.algorithms.ga.loop import STATE, evolver
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.compiled.lanes import WIDTH, aligned
from surrogate_tune.compiled.native import Packed
from surrogate_tune.problems.base import Kernel, Scores

if TYPE_CHECKING:
    from surrogate_tune.algorithms.ga import GA

TOP_FRACTION = 0.4


class Evolution:
    def __init__(self, options: "GA", objective: Objective, rng: np.random.Generator) -> None:
        self._objective, self._evolve = objective, evolver().call
        self._genome = genome = genome_of(objective.problem.variables)
        variables = len(genome.space)
        # A population beyond the budget would never be scored.
        size = max(1, min(options.population(objective.problem), objective.remaining))
        elites = min(_nearest(options.elite_fraction * size), size - 1)
        genes, scores = aligned(2 * size + 1, genome.stride), np.zeros((2, 2, size))
        self._genes = genes[:-1, :variables].reshape(2, size, variables)
        self._scores, self._best = scores, genes[-1, :variables]
        self._state = Packed(
            STATE,
            size=size,
            variables=variables,
            vectors=genome.stride // WIDTH,
            elites=elites,
            crossovers=_nearest(options.crossover_fraction * (size - elites)),
            top=max(1, _nearest(TOP_FRACTION * size)) if options.scaling == "top" else 0,
            penalty=options.penalty,
            stall_generations=options.stall_generations,
            stall_tolerance=options.stall_tolerance,
            limits=genome.limits,
            unordered=genome.unordered,
            unordered_count=len(genome.unordered),
            counter=int(rng.integers(2**63)),
            genes=genes,
            scores=scores,
            work=np.empty(3 * size),
            chosen=np.empty(size + 1, dtype=np.int32),
            history=np.empty(options.stall_generations),
            best_value=math.inf,
            best_violation=math.inf,
        )
        self._fields = self._state.fields
        self._allowed: Bools | None = None
        self._evolve(self._state.address)
        if not genome.space.is_box:  # rules may exclude nearly all of the box
            genome.encode(genome.space.sample(size, rng), self._genes[0])

    def ask(self) -> Floats:
        while True:
            genes = self._genes[self._fields["side"], self._fields["scored"] :]
            if self._genome.plain or not len(genes):
                return genes.copy()
            designs, self._allowed = self._genome.decode(genes)
            if self._allowed.any():
                return designs[self._allowed]
            self.tell(designs[:0], Scores(np.empty(0), np.empty((0, 0))))

    def tell(self, designs: Floats, scores: Scores) -> None:
        """A design that is forbidden, or that the budget did not reach, counts as failed."""
        pending = self._scores[self._fields["side"], :, self._fields["scored"] :]
        count = len(designs)
        rows = slice(count) if self._allowed is None else np.flatnonzero(self._allowed)[:count]
        pending.fill(np.nan)
        pending[0, rows] = scores.values
        pending[1, rows] = scores.violations if scores.constraints.size else 0.0
        self._evolve(self._state.address)

    def finish(self, kernel: Kernel) -> None:
        """Make the whole run in compiled code. Only for a plain genome."""
        fields, objective = self._fields, self._objective
        fields["kernel"], fields["context"] = kernel.function, kernel.context
        fields["budget"] = min(objective.remaining, 2**63 - 1)
        self._evolve(self._state.address)
        evaluations, failures = int(fields["evaluations"]), int(fields["failures"])
        value = float(fields["best_value"]) if failures < evaluations else math.nan
        objective.failures += failures
        objective.note(evaluations, self._best, value, float(fields["best_violation"]))


def _nearest(number: float) -> int:
    return int(number + 0.5)
