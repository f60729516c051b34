from collections.abc import Callable
from typing import Any

from scipy.optimize import differential_evolution


def solve(problem: Callable[..., float], params: dict[str, Any], seed: int) -> None:
    """The run ends when the budget is spent. Its value is the best feasible design that it evaluated."""
    differential_evolution(problem, problem.bounds, rng=seed, maxiter=10**9, tol=0, polish=False, **params)
