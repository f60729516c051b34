"""The next point of a design, searched for by the genetic algorithm (section 3)."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.algorithms.ga import GA
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space import Range, Space
from surrogate_tune.designs.layout import Layout
from surrogate_tune.designs.sequential import Criterion
from surrogate_tune.problems.base import Problem, Scores

POPULATION, ELITES = 20, 2  # the defaults of the MATLAB toolbox that the paper used


@dataclass(frozen=True)
class Genetic:
    generations: int = 100
    criterion: Criterion = "aggregate"

    def __call__(self, layout: Layout, rng: np.random.Generator) -> Floats | None:
        budget = POPULATION + self.generations * (POPULATION - ELITES)
        objective = Objective(_NextPoint(layout, self.criterion), budget)
        ga = GA(
            population_size=POPULATION,
            elite_fraction=ELITES / POPULATION,
            stall_generations=self.generations + 1,
        )
        ga.run(objective, rng)
        return objective.best_design


class _NextPoint(Problem):
    """A point that the region excludes is a failed evaluation."""

    def __init__(self, layout: Layout, criterion: Criterion) -> None:
        self.variables = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0) for i in range(layout.dimensions)))
        self._region, self._score = layout.region, getattr(layout, criterion)

    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        values = np.where(self._region.allows(designs), -self._score(designs), np.nan)
        return Scores(values, np.zeros((len(designs), 0)))
