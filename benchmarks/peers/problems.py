"""The published problems. None of them was used to develop `auto`; `development.py` has those that were."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surrogate_tune.arrays import Floats, stream
from surrogate_tune.problems import PROBLEMS
from surrogate_tune.problems.base import Problem

DIXON_SZEGO = ("branin", "goldstein-price", "hartman-3", "hartman-6", "shekel-5", "shekel-7", "shekel-10")
REGIONS = ("half-space", "ball", "islands", "edge")
SHIFT = 0.1  # of each range, at most: a larger one could push Hartman 3's optimum out of the box


@dataclass(frozen=True)
class Case:
    function: Callable[[Floats], float]  # of the unit cube, less the optimum if that is known; NaN fails
    dimensions: int
    budget: int
    goal: float = -np.inf  # at which a run may stop


def budget_for(dimensions: int) -> int:
    return 20 + 5 * dimensions


def on_cube(problem: Problem, shift: Floats | float = 0.0) -> Callable[[Floats], float]:
    low, high = np.array([(range_.low, range_.high) for range_ in problem.variables.ranges], dtype=float).T
    floor, seeds = problem.minimum or 0.0, np.zeros(1, dtype=int)
    return lambda unit: (
        problem.evaluate((low + (high - low) * (unit + shift))[None], seeds)["out.value"][0] - floor
    )


def dixon_szego(name: str, seed: int) -> Case:
    problem = PROBLEMS[name]().build()
    size = len(problem.variables)
    shift = stream(seed, DIXON_SZEGO.index(name)).uniform(-SHIFT, SHIFT, size)
    return Case(on_cube(problem, shift), size, 100, 0.01 * abs(problem.minimum))


def bbob(name: str, seed: int) -> Case:
    import ioh

    number, size = map(int, name.split("/"))
    problem = ioh.get_problem(number, instance=seed + 1, dimension=size)
    return Case(lambda unit: problem(10 * unit - 5) - problem.optimum.y, size, budget_for(size))


def failing(name: str, seed: int) -> Case:
    region, size = name.split("/")
    problem = PROBLEMS["failing"](region=region, dimensions=size, instance=1000 + seed).build()
    return Case(on_cube(problem), int(size), budget_for(int(size)))


def airfoil(name: str, seed: int) -> Case:
    return Case(on_cube(PROBLEMS["airfoil"](angle=name).build()), 20, 100)


GROUPS = {
    "dixon-szego": (dixon_szego, DIXON_SZEGO),
    **{f"bbob-{size}": (bbob, [f"{number}/{size}" for number in range(1, 25)]) for size in (2, 5, 10)},
    "failing": (failing, [f"{region}/{size}" for size in (2, 10) for region in REGIONS]),
    "airfoil": (airfoil, ["30"]),
}
