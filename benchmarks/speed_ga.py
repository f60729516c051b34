"""Time per evaluation, GA included: ours beside pymoo's GA on a batched NumPy solver.

Both use a population of 200, minimise the same penalised weight, and analyse every child, duplicates
included. Times are process CPU time with one BLAS thread: the best of some alternating rounds.
"""

import argparse
import time
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA as PymooGA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.ga import GA
from surrogate_tune.arrays import Floats
from surrogate_tune.core.goal import Goal
from surrogate_tune.problems.truss import DATA
from surrogate_tune.problems.truss.problem import TrussProblem
from surrogate_tune.problems.truss.structure import Structure, read_structure

BARS = (10, 25, 72, 200)
POPULATION = 200
PENALTY = 10.0


class DenseTruss(PymooProblem):  # type: ignore[misc]
    """One matrix product assembles a whole population, and one call solves it for all load cases."""

    def __init__(self, structure: Structure) -> None:
        material, free = structure.spec.material, structure.free
        self.limits = structure.spec.limits
        self.catalogue = np.array(structure.variables.ranges[0].values)
        groups, members = len(structure.variables), np.arange(len(structure.lengths))
        super().__init__(n_var=groups, n_obj=1, xl=0, xu=len(self.catalogue) - 1, vtype=int)
        stretch = np.zeros((len(members), *free.shape))
        stretch[members, structure.ends[:, 0]] = -structure.cosines
        stretch[members, structure.ends[:, 1]] = structure.cosines
        stretch = stretch[:, free]
        self.stress = stretch * (material.elastic_modulus / structure.lengths)[:, None]
        in_group = structure.groups == np.arange(groups)[:, None]
        self.stiffness = np.array([(stretch[rows].T @ self.stress[rows]).ravel() for rows in in_group])
        self.unit_weights = material.density * in_group @ structure.lengths
        self.loads = structure.loads.transpose(0, 2, 1)[free]
        self.limited = structure.limited[free]

    def fitness(self, codes: Floats) -> Floats:
        areas, size = self.catalogue[codes.astype(int)], len(self.loads)
        motion = np.linalg.solve((areas @ self.stiffness).reshape(-1, size, size), self.loads)
        stress = self.stress @ motion
        ratios = [np.maximum(stress / self.limits.tension, stress / -self.limits.compression)]
        if self.limits.displacement:
            ratios.append(np.abs(motion[:, self.limited]) / self.limits.displacement.max)
        violation = sum(np.maximum(ratio - 1, 0).sum(axis=(1, 2)) for ratio in ratios)
        return areas @ self.unit_weights * (1 + PENALTY * violation)

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.fitness(x)


def time_ours(problem: TrussProblem, evaluations: int, seed: int) -> float:
    ga = GA(population_size=POPULATION, penalty=PENALTY, stall_generations=evaluations)
    start = time.process_time()
    row = ga.run_compiled(Task(problem, evaluations), seed)
    assert row is not None
    return (time.process_time() - start) / row["evaluations"]


def time_pymoo(problem: DenseTruss, evaluations: int, seed: int) -> float:
    ga = PymooGA(
        pop_size=POPULATION,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=False,
    )
    start = time.process_time()
    result = minimize(problem, ga, ("n_eval", evaluations), seed=seed, copy_algorithm=False)
    return (time.process_time() - start) / result.algorithm.evaluator.n_eval


def check_agreement(ours: TrussProblem, dense: DenseTruss) -> None:
    designs = ours.variables.sample(20, np.random.default_rng(0))
    calls = Goal().judge(ours.evaluate(designs, np.arange(20)))
    fitness = calls["value"] * (1 + PENALTY * calls["violation"])
    np.testing.assert_allclose(fitness, dense.fitness(designs), rtol=1e-6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer and shorter rounds")
    rounds, theirs = (2, 1_000) if parser.parse_args().quick else (5, 5_000)
    print("| Truss | surrogate-tune (µs) | pymoo (µs) | Ratio |\n|---|---:|---:|---:|")
    for bars in BARS:
        structure = read_structure(DATA / f"truss-{bars}.yaml")
        problem, dense = TrussProblem(structure), DenseTruss(structure)
        with threadpool_limits(1):
            check_agreement(problem, dense)
            time_ours(problem, POPULATION, 0)  # load the compiled code
            times = [(time_ours(problem, 100_000, i), time_pymoo(dense, theirs, i)) for i in range(rounds)]
        ours, pymoo = 1e6 * np.min(times, axis=0)
        print(f"| {bars}-bar | {ours:.3f} | {pymoo:.1f} | {pymoo / ours:.0f}x |", flush=True)


if __name__ == "__main__":
    main()
