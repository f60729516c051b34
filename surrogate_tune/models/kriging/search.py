"""The search for the most probable hyperparameters, behind every Kriging model.

It minimises the deviance plus a prior's penalty, which together are -2 log(posterior density), by L-BFGS-B
with analytic gradients. A caller gives the prior, the starts and the effort.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scipy.optimize import minimize

from surrogate_tune.arrays import Floats
from surrogate_tune.models.kriging.system import System


class Prior(ABC):
    """The models that a vector of unknowns can stand for, and how probable each is before the values."""

    bounds: Floats  # (unknowns, 2)

    @abstractmethod
    def system(self, unknowns: Floats) -> System: ...

    @abstractmethod
    def deviance_slopes(self, system: System) -> Floats:
        """The gradient of the system's deviance by the unknowns."""

    @abstractmethod
    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """-2 log(prior density), up to a constant, and its gradient."""

    def cost(self, unknowns: Floats) -> float:
        return self.system(unknowns).deviance + self.penalty(unknowns)[0]


@dataclass(frozen=True, kw_only=True)
class Effort:
    """Of the descent from one start. The defaults are SciPy's."""

    iterations: int
    evaluations: int = 15_000
    line_steps: int = 20
    memory: int = 10  # the steps from which the curvature is estimated
    cost_unit: float = 1.0  # L-BFGS-B's first step is the gradient itself, so this sets its length
    cost_tolerance: float = 2.2e-9  # relative
    slope_tolerance: float = 1e-5  # in cost units


class Estimate(NamedTuple):
    cost: float
    unknowns: Floats
    system: System


def most_probable(prior: Prior, starts: Iterable[Floats], effort: Effort) -> Estimate:
    """The best of all that the descents from the starts meet. Deterministic."""
    best: Estimate | None = None

    def cost_and_slopes(unknowns: Floats) -> tuple[float, Floats]:
        nonlocal best
        system = prior.system(unknowns)
        penalty, penalty_slopes = prior.penalty(unknowns)
        cost = system.deviance + penalty
        if best is None or cost < best.cost:
            best = Estimate(cost, unknowns.copy(), system)
        slopes = prior.deviance_slopes(system) + penalty_slopes
        return cost / effort.cost_unit, slopes / effort.cost_unit

    options = {
        "maxiter": effort.iterations,
        "maxfun": effort.evaluations,
        "maxls": effort.line_steps,
        "maxcor": effort.memory,
        "ftol": effort.cost_tolerance,
        "gtol": effort.slope_tolerance,
    }
    for start in starts:
        minimize(cost_and_slopes, start, jac=True, method="L-BFGS-B", bounds=prior.bounds, options=options)
    if best is None:
        raise ValueError("needs at least one start")
    return best
