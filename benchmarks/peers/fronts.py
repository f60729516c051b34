"""The Pareto fronts that `auto` finds in 60 evaluations, beside those of Optuna's samplers.

A front's score is its hypervolume as a share of the true front's, up to a reference point that lies a tenth
of the true front's extent beyond its worst values. No optimiser is told that point.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from functools import cache, partial

import moocore
import numpy as np
import scipy.linalg  # noqa: F401  (a limit on threads reaches only a BLAS that is already loaded)
from threadpoolctl import threadpool_limits

from benchmarks.peers.front_problems import DEVELOPMENT, PUBLISHED, Case
from benchmarks.peers.trials import Record, Trials
from benchmarks.study import show
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal, Objective
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem

BUDGET = 60
REFERENCE = 1.1
CHEAP_BUDGET = 10_000  # for the genetic algorithms


class _OnCube(Problem):
    def __init__(self, case: Case) -> None:
        self._case = case
        self.variables = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0) for i in range(case.dimensions)))

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        objectives, constraints = self._case.function(designs)
        outputs = {f"f{i}": column for i, column in enumerate(objectives.T)}
        return Calls.of_outputs(**outputs, **({"constraints": constraints} if constraints.size else {}))


def ours(name: str, case: Case, budget: int, seed: int) -> Floats:
    """Each optimiser gives the points that it evaluated."""
    count = case.function(np.full((1, case.dimensions), 0.5))[0].shape[1]
    goal = Goal().with_objectives([Objective(f"f{i}") for i in range(count)])
    return Run(ALGORITHMS[name](), Task(_OnCube(case), budget, goal), seed).complete().evaluations.designs


def with_optuna(sampler: str, case: Case, budget: int, seed: int) -> Floats:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    objectives, constraints = case.function(np.full((1, case.dimensions), 0.5))
    options = {
        "GPSampler": {"deterministic_objective": True},
        "TPESampler": {"multivariate": True},
        "NSGAIISampler": {"population_size": 10},  # the default of 50 would leave no time to breed
    }[sampler]
    if constraints.size:
        options["constraints_func"] = lambda trial: trial.user_attrs["constraints"]
    study = optuna.create_study(
        directions=["minimize"] * objectives.shape[1],
        sampler=getattr(optuna.samplers, sampler)(seed=seed, **options),
    )
    space = {f"x{i}": optuna.distributions.FloatDistribution(0, 1) for i in range(case.dimensions)}
    points = []
    for _ in range(budget):
        trial = study.ask(space)
        points.append([trial.params[name] for name in space])
        objectives, constraints = case.function(np.array(points[-1:]))
        trial.set_user_attr("constraints", constraints[0].tolist())
        study.tell(trial, objectives[0].tolist())
    return np.array(points)


def with_pymoo(case: Case, budget: int, seed: int, population: int = 100) -> Floats:
    """Its NSGA-II."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    objectives, constraints = case.function(np.full((1, case.dimensions), 0.5))
    points = []

    class Logged(PymooProblem):
        def _evaluate(self, x: Floats, out: dict[str, Floats]) -> None:
            points.append(x)
            out["F"], out["G"] = case.function(x)

    sizes = {"n_var": case.dimensions, "n_obj": objectives.shape[1], "n_ieq_constr": constraints.shape[1]}
    minimize(Logged(**sizes, xl=0.0, xu=1.0), NSGA2(population), ("n_eval", budget), seed=seed)
    return np.vstack(points)[:budget]


OPTIMISERS: dict[str, Callable[[Case, int, int], Floats]] = {
    "auto": partial(ours, "auto"),
    "optuna-gp": partial(with_optuna, "GPSampler"),
    "optuna-tpe": partial(with_optuna, "TPESampler"),
    "optuna-nsga-ii": partial(with_optuna, "NSGAIISampler"),
}
GENETIC = {"ga": partial(ours, "ga"), "pymoo-nsga-ii": with_pymoo}
LONG_SEARCH = partial(with_pymoo, budget=40_000, seed=1000, population=200)  # stands in for the true front


def front_of(case: Case, points: Floats) -> list[list[float]]:
    objectives, constraints = case.function(points)
    feasible = objectives[(constraints <= 0).all(axis=1) & np.isfinite(objectives).all(axis=1)]
    return moocore.filter_dominated(feasible).tolist() if len(feasible) else []


@cache
def _warmed(name: str) -> Callable[[Case, int, int], Floats]:
    """Imports are not part of the time for a proposal."""
    optimiser = (OPTIMISERS | GENETIC)[name]
    optimiser(DEVELOPMENT["wells"](), 12, 0)
    return optimiser


def trial(name: str, problem: str, seed: int) -> Record:
    case = (PUBLISHED | DEVELOPMENT)[problem]()
    if name == "truth":
        return {"front": front_of(case, LONG_SEARCH(case))}
    optimiser, start = _warmed(name), time.process_time()
    points = optimiser(case, CHEAP_BUDGET if name in GENETIC else BUDGET, seed)
    milliseconds = 1000 * (time.process_time() - start) / len(points)
    return {"front": front_of(case, points), "milliseconds": milliseconds}


def share(front: list[list[float]], truth: list[list[float]]) -> float:
    """Of the true hypervolume, in per cent."""
    if not front:
        return 0.0
    ideal, extent = np.min(truth, axis=0), np.ptp(truth, axis=0)
    found, true = (
        moocore.hypervolume((np.array(own) - ideal) / extent, ref=np.full(len(ideal), REFERENCE))
        for own in (front, truth)
    )
    return 100 * found / true


def report(names: list[str], problems: list[str]) -> None:
    truths = Trials("fronts-truth").read()
    played = {name: Trials(f"fronts-{name}").read() for name in names}
    shares, times = [], []
    for problem in problems:
        shares.append({"problem": problem})
        times.append({"problem": problem})
        for name in names:
            if records := [record for key, record in played[name].items() if key[1] == problem]:
                own = [share(record["front"], truths["truth", problem, 0]["front"]) for record in records]
                shares[-1][name] = f"{np.mean(own):.1f} ({min(own):.1f} to {max(own):.1f}; {len(own)})"
                times[-1][name] = f"{np.mean([record['milliseconds'] for record in records]):.3g}"
    show("Per cent of the true hypervolume: mean (range; seeds)", shares)
    show("CPU milliseconds for each evaluation", times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optimisers", nargs="*", choices=[*OPTIMISERS, *GENETIC])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--development", action="store_true", help="the problems that auto was developed on")
    parser.add_argument("--cheap", action="store_true", help=f"the GAs, with {CHEAP_BUDGET} evaluations")
    arguments = parser.parse_args()
    problems = list(DEVELOPMENT if arguments.development else PUBLISHED)
    compared = list(GENETIC if arguments.cheap else OPTIMISERS)
    os.environ["OMP_NUM_THREADS"] = "1"  # PyTorch reads it when it is first imported
    warnings.simplefilter("ignore")
    for name in compared if arguments.optimisers is None else arguments.optimisers:
        keys = [(name, problem, seed) for seed in range(arguments.seeds) for problem in problems]
        Trials(f"fronts-{name}").complete(keys, trial)
    Trials("fronts-truth").complete([("truth", problem, 0) for problem in problems], trial)
    report(compared, problems)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
