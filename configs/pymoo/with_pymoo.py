from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem


def solve(problem: Any, params: dict[str, Any], seed: int, budget: int) -> None:
    low, high = np.transpose(problem.bounds)
    # An inactive parameter is absent from `params`.
    crossover = SBX(eta=params["crossover_eta"]) if params["crossover"] == "sbx" else UniformCrossover()
    algorithm = GA(params["population"], crossover=crossover, mutation=PM(eta=params["mutation_eta"]))
    minimize(FunctionalProblem(len(low), problem, xl=low, xu=high), algorithm, ("n_eval", budget), seed=seed)
