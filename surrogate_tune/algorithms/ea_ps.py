"""An EA with periodic sampling (Ratle), as section IV-C of Tenne, Izui and Nishiwaki describes it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from surrogate_tune.algorithms.classifier_tr import INITIAL, PHASES, TRIAL, KrigingSearch
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.arrays import Floats
from surrogate_tune.inputs.options import Int

MAX_POINTS = 300  # in the model, the nearest to the best; its cost grows with their cube


class EAPS(KrigingSearch):
    """An evolutionary search of a Kriging model, in which designs that crash count as bad ones."""

    note_labels: ClassVar[dict[str, tuple[str, ...]]] = {"phase": PHASES}

    generations: Int = Field(default=10, ge=1, description="Generations on the model between evaluations")
    batch_size: Int = Field(
        default=10, ge=1, le=100, description="The fittest designs that are then evaluated, in parallel"
    )

    def propose(self, archive: Archive, rng: np.random.Generator) -> Proposal:
        from surrogate_tune.algorithms.classifier_tr.landscape import Landscape
        from surrogate_tune.algorithms.classifier_tr.opening import opening
        from surrogate_tune.algorithms.filling import fill_space
        from surrogate_tune.algorithms.ga.breeder import POPULATION, evolve

        if (proposal := opening(self, archive, rng)) is not None:
            return proposal
        fittest = archive.unit[archive.ranking()[: POPULATION // 2]]
        rows = np.linalg.norm(archive.unit - fittest[0], axis=1).argsort(kind="stable")
        landscape = Landscape(
            self, archive, rows[~archive.pending[rows]][:MAX_POINTS], self.penalised(archive)
        )
        # No population outlives a step, so the best evaluated designs carry its progress.
        population = np.vstack([fittest, rng.random((POPULATION - len(fittest), fittest.shape[1]))])
        population = evolve(landscape.modified, population, rng, generations=self.generations)
        designs = [
            design for _ in range(self.batch_size) if (design := landscape.take(population)) is not None
        ]
        return Proposal(np.array(designs) if designs else fill_space(archive, 1, rng), {"phase": TRIAL})

    def penalised(self, archive: Archive) -> Floats:
        """The values, with each failure given the worst of the initial sample (section II-B)."""
        later = archive.notes.get("phase", np.zeros(len(archive))) > INITIAL
        return np.where(archive.failed, archive.values[archive.succeeded & ~later].max(), archive.values)
