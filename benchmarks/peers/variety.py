"""Problems that most peers cannot take: constraints, integers, categories, noise, batches, many variables."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers.constrained import CLASSICS
from benchmarks.peers.development import local
from benchmarks.peers.trials import Trials
from benchmarks.study import show
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Proposer, Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems import PROBLEMS
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.functions import standard_normals


@dataclass
class Written(Problem):
    """`formula` gives a design's value, and then its constraints."""

    variables: Space
    formula: Callable[[Floats], Any]
    noise: float = 0.0
    noisy: bool = False

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        rows = np.array([np.atleast_1d(self.formula(design)) for design in designs])
        return Calls.of_outputs(
            value=rows[:, 0] + self.noise * standard_normals(seeds), constraints=rows[:, 1:]
        )


def box(*bounds: tuple[float, float]) -> Space:
    return Space(tuple(Range(f"x{i}", "real", float(a), float(b)) for i, (a, b) in enumerate(bounds)))


def cube(name: str, seed: int, noise: float = 0.0, noisy: bool = False) -> Problem:
    case = local(name, seed)
    return Written(box(*[(0, 1)] * case.dimensions), case.function, noise, noisy)


def classic(name: str, seed: int) -> Problem:
    """Its value is the gap to the optimum, as a share of that."""
    formula, bounds, minimum = CLASSICS[name]

    def relative(x: Floats) -> list[float]:
        value, *limits = formula(x)
        return [(value - minimum) / abs(minimum), *limits]

    return Written(box(*bounds), relative)


def categories(seed: int) -> Problem:
    """A function of six variables, of which the last three take five values in no order."""
    function, rng = local("lopsided/6", seed).function, stream(seed, 2)
    levels = [(rng.permutation(5) + 0.5) / 5 for _ in range(6)]
    kinds = [Range.of_values(f"x{i}", tuple("abcde"), "categorical") for i in range(3, 6)]

    def formula(x: Floats) -> float:
        return function(np.append(x[:3], [levels[i][int(x[i])] for i in range(3, 6)]))

    return Written(Space((*box(*[(0, 1)] * 3).ranges, *kinds)), formula)


def mixed(seed: int) -> Problem:
    """Each category moves the optimum of the real variables, and has a floor of its own."""
    rng = stream(seed, 1)
    centres, floors, extra = rng.uniform(0.2, 0.8, (4, 3)), rng.permutation(4) / 4, rng.permutation(3) / 5
    count, size = rng.integers(2, 19), rng.integers(5)
    ranges = (
        *box(*[(0, 1)] * 3).ranges,
        Range("count", "int", 1.0, 20.0),
        Range.of_values("size", (1, 2, 4, 8, 16)),
        Range.of_values("kind", tuple("abcd"), "categorical"),
        Range.of_values("finish", tuple("xyz"), "categorical"),
    )

    def formula(x: Floats) -> float:
        own = 3 * ((x[:3] - centres[int(x[5])]) ** 2).sum() + floors[int(x[5])] + extra[int(x[6])]
        return own + np.log1p(((x[3] - count) / 6) ** 2) + 0.1 * abs(x[4] - size)

    return Written(Space(ranges), formula)


@dataclass(frozen=True)
class Scenario:
    build: Callable[[int], Problem]
    budget: int
    options: dict[str, Any] = field(default_factory=dict)


COMPARED = ("auto", "weif", "classifier-tr")
TASKS = {
    **{name: Scenario(partial(classic, name), 20 + 7 * len(own.bounds)) for name, own in CLASSICS.items()},
    "boom": Scenario(lambda seed: PROBLEMS["boom"]().build(), 30),
    "spoked-ring": Scenario(lambda seed: PROBLEMS["spoked-ring"]().build(), 40),
    "truss-10, discrete": Scenario(lambda seed: PROBLEMS["truss-10"]().build(), 80),
    "integers and categories": Scenario(mixed, 60),
    "three categories": Scenario(categories, 60),
    "declared noise": Scenario(lambda seed: cube("two-matter/4", seed, 0.2, True), 80),
    "undeclared noise": Scenario(lambda seed: cube("two-matter/4", seed, 0.2), 80),
    "batches of 8": Scenario(lambda seed: cube("lopsided/6", seed), 80, {"batch_size": 8}),
    "30 variables": Scenario(lambda seed: cube("levy/30", seed), 150),
}


def result(algorithm: str, name: str, seed: int) -> float:
    """The noise-free value of the final design; infinite if that is not feasible."""
    scenario, kind = TASKS[name], ALGORITHMS[algorithm]
    proposer = kind(**{key: value for key, value in scenario.options.items() if key in kind.model_fields})
    assert isinstance(proposer, Proposer)
    task = Task(scenario.build(seed), scenario.budget)
    run = Run(proposer, task, seed).complete()
    best = run.best()
    if not best.feasible.any():
        return np.inf
    if isinstance(task.problem, Written) and task.problem.noise:
        chosen = proposer.choice(task, task.goal.judge(run.evaluations))
        return float(task.problem.formula(best.designs[0] if chosen is None else chosen))
    return float(best["value"][0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed in place of ten")
    seeds, trials = range(1 if parser.parse_args().quick else 10), Trials("variety")
    keys = [(algorithm, name, seed) for seed in seeds for name in TASKS for algorithm in COMPARED]
    trials.complete(keys, lambda *key: {"value": result(*key)})
    done = trials.read()
    medians = [
        {"problem": name, "budget": scenario.budget}
        | {a: f"{np.median([done[a, name, seed]['value'] for seed in seeds]):.4g}" for a in COMPARED}
        for name, scenario in TASKS.items()
    ]
    show("Median value of the final design", medians)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
