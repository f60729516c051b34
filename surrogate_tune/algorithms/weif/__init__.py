"""Weighted expected improvement on radial basis functions (Sobester, Leary & Keane 2005)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.proposer import Archive, Proposal, Proposer
from surrogate_tune.inputs.options import Flag, Int, Real, real


def _weight(value: Any) -> float | str:
    if value == "cycle":
        return "cycle"
    try:
        if 0 <= real(value) <= 1:
            return real(value)
    except ValueError:
        pass
    raise ValueError("should be a number from 0 to 1, or cycle")


class WEIF(Proposer):
    """Weighted expected improvement on a radial basis function model, for slow simulations."""

    weight: Annotated[float | Literal["cycle"], BeforeValidator(_weight)] = Field(
        default="cycle", description="From 0 (explore) to 1 (exploit), or cycle: 0.1, 0.3, ... 0.9 in turn"
    )
    initial_points: Int | None = Field(
        default=None,
        ge=1,
        description="Size of the initial design, with any earlier results; by default 35% of the budget",
    )
    initial_design: Literal["compact", "maximin", "random"] = Field(
        default="compact",
        description="The kind of Latin hypercube; compact is maximin, drawn in from the faces",
    )
    batch_size: Int = Field(default=1, ge=1, description="Designs in each step, evaluated in parallel")
    transform: Literal["auto", "none", "log", "reflected-log"] = Field(
        default="auto", description="Map of the values before the fit; auto takes the likeliest at each step"
    )
    baseline: Literal["worst", "mean"] = Field(
        default="worst", description="What the model predicts far from any evaluation"
    )
    error_scale: Real = Field(
        default=0.5, ge=1e-3, le=1e3, description="Factor on the model's standard error; more explores more"
    )
    feasibility: Literal["probability", "predicted"] = Field(
        default="probability",
        description="Weigh a design by its chance of being feasible, or require it to be predicted so",
    )
    noisy: Flag | None = Field(
        default=None,
        description="Smooth the values; by default if the problem is known to be noisy or replicates differ",
    )
    target: Real | None = Field(default=None, description="Stop once a feasible design is at least this good")

    def propose(self, archive: Archive, rng: np.random.Generator) -> Proposal:
        from surrogate_tune.algorithms.weif.steps import next_step

        return next_step(self, archive, rng)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        search = self.start(objective, rng)
        while objective.remaining and not self._arrived(objective) and len(designs := search.ask()):
            search.tell(designs, objective.evaluate(designs))

    def _arrived(self, objective: Objective) -> bool:
        if self.target is None or objective.best_violation > 0:
            return False
        return objective.best_value <= (-self.target if objective.maximize else self.target)
