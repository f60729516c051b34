"""The default for slow simulations: Kriging and expected improvement, in a trust region and beyond it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from surrogate_tune.algorithms.proposer import Archive, Proposal, Proposer
from surrogate_tune.arrays import Floats
from surrogate_tune.inputs.options import Int

PHASES = ("initial", "local", "global", "fill")
INITIAL, LOCAL, GLOBAL, FILL = range(len(PHASES))


class Auto(Proposer):
    """The best design of a slow simulation, with nothing to set. A config that names no algorithm gets it."""

    note_labels: ClassVar[dict[str, tuple[str, ...]]] = {"phase": PHASES}

    batch_size: Int = Field(default=1, ge=1, description="Designs in each step, evaluated in parallel")
    initial_points: Int | None = Field(
        default=None,
        ge=1,
        description="Size of the initial design, with any earlier results; by default variables + 1, "
        "kept within 4% to a third of the budget",
    )

    def propose(self, archive: Archive, rng: np.random.Generator) -> Proposal:
        from surrogate_tune.algorithms.auto.steps import next_step

        return next_step(self, archive, rng)

    def choice(self, archive: Archive) -> Floats | None:
        from surrogate_tune.algorithms.auto.evidence import Evidence

        evidence = Evidence(archive)
        return archive.designs[evidence.ranking[0]] if evidence.noisy and len(evidence.ranking) else None
