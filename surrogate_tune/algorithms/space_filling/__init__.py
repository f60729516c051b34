"""Sequential space-filling designs (Crombecq & Dhaene 2010) as an algorithm."""

import numpy as np
from pydantic import Field

from surrogate_tune.algorithms.filling import NewDesigns
from surrogate_tune.algorithms.proposer import Archive, Proposal, Proposer
from surrogate_tune.algorithms.space_filling.methods import HYPERCUBES, MethodName, new_points
from surrogate_tune.algorithms.space_filling.stopping import ERROR, cross_validated_error, is_confirmed
from surrogate_tune.inputs.options import Int, Real


class SpaceFilling(Proposer):
    """Spreads designs evenly over any variables, to explore them or to fit a surrogate."""

    method: MethodName = Field(default="hybrid", description="How the next designs are chosen")
    batch_size: Int | None = Field(
        default=None,
        ge=1,
        description="Designs in a step, evaluated in parallel; by default 1, or the whole budget for "
        "refined and the hypercubes if there is no target_error",
    )
    target_error: Real | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Stop when a Kriging model's leave-one-out error, as a share of the values' standard "
        "deviation, stays at or below this",
    )

    def propose(self, archive: Archive, rng: np.random.Generator) -> Proposal:
        notes = {}
        if self.target_error is not None:
            notes[ERROR] = error = cross_validated_error(archive)
            if error <= self.target_error and is_confirmed(archive, self.target_error):
                return Proposal(archive.designs[:0])
        region = NewDesigns(archive)
        points = new_points(self.method, archive.unit, self._count(archive), rng, region)
        return Proposal(region.designs(points), notes)

    def _count(self, archive: Archive) -> int:
        left = max(archive.budget - len(archive), 1)
        at_once = self.method in ("refined", *HYPERCUBES) and self.target_error is None
        return min(self.batch_size or (left if at_once else 1), left)
